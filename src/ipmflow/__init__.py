"""Exact, certified maximum flow, minimum-cost flow and minimum-ratio cycles.

`__init__.pyi` lists the public names. Each is loaded on first use, so importing the package costs no NumPy.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
# A star import would hide the libraries that these are named after.
__all__ = [name for name in __all__ if name not in ("networkx", "ot", "scipy")]
