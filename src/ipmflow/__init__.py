"""Exact, certified maximum flow, minimum-cost flow and minimum-ratio cycles.

`__init__.pyi` lists the public names. Each is loaded on first use, so importing the package costs no NumPy.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
# These two need their libraries, and a star import would hide those.
__all__ = [name for name in __all__ if name not in ("networkx", "scipy")]
