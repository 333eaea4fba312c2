"""A Numba whose internals have changed is imitated, and must still give answers and a cache."""

import pytest
from tiny_package import ANSWER, CALL, COMPILED, LOADED

# Numba's own code is given the old behaviour under a new name, as a real release would have it.
PRELUDE = """
import sys, numba
from numba.core import caching, compiler, cpu, dispatcher, event
Result, Impl = compiler.CompileResult, caching.CompileResultCacheImpl
reduce, rebuild = Result._reduce, Result._rebuild
Impl.reduce = lambda self, result: reduce(result)
Impl.rebuild = lambda self, context, parts: rebuild(context, *parts)
"""
CHANGES = {
    "options refused at once": """
njit = numba.njit
def strict(*arguments, **options):
    if sys._getframe(1).f_globals["__name__"].startswith("ipmflow") and {"_nrt", "no_cfunc_wrapper"} & set(options):
        raise TypeError("unknown option")
    return njit(*arguments, **options)
numba.njit = strict
""",
    "an option refused when compiling": "cpu.CPUTargetOptions._nrt = None",
    "cache attribute renamed": """
import inspect, textwrap
for name in ("__init__", "enable_caching", "compile", "stats"):
    old = getattr(dispatcher.Dispatcher, name)
    source = textwrap.dedent(inspect.getsource(getattr(old, "fget", old)))
    source, made = source.replace("self._cache.", "self._store.").replace("self._cache =", "self._store ="), {}
    exec(source, vars(dispatcher), made)
    setattr(dispatcher.Dispatcher, name, made[name])
""",
    "caches have a new duty": "caching._Cache.prepare = lambda self: None",
    "serialising renamed": "del Result._reduce",
    "rebuilding takes other arguments": "Result._rebuild = classmethod(lambda cls, context, parts: None)",
}


@pytest.mark.parametrize("change", CHANGES)
def test_kernels_run_and_are_cached(change, cold):
    script = f"{PRELUDE}\n{CHANGES[change]}\n{CALL}"
    assert [cold.run(script), cold.run(script)] == [COMPILED, LOADED]


def test_code_that_no_longer_loads_is_replaced_by_the_public_cache(warm):
    script = f"{PRELUDE}\nResult._rebuild = classmethod(lambda *_: 1 / 0)\n{CALL}"
    assert [warm.run(script), warm.run(script)] == [COMPILED, LOADED]
    assert any(path.suffix == ".nbi" for path in warm.stored())


def test_the_public_cache_notices_constants_and_keeps_no_old_files(cold):
    script = f"{PRELUDE}\n{CHANGES['caches have a new duty']}\n{CALL}"
    assert cold.run(script) == COMPILED
    cold.edit("numbers", "(0, 10)", "(0, 20)")
    assert cold.run(script) == ("1121", True)
    assert sorted(path.suffix for path in cold.stored()) == [".nbc", ".nbi"]


def test_code_that_needs_the_runtime_gets_it(cold):
    cold.edit("other", "2 * value", "value[1:].sum()")
    script = f"{PRELUDE}\ncpu.CPUTargetOptions._nrt = None\nimport numpy\nfrom tiny.other import run\n"
    script += "print(run(numpy.arange(4)))"
    assert [cold.run(script), cold.run(script)] == [("6", True), ("6", False)]


def test_without_events_compiling_is_still_kept_off_the_clock(cold):
    script = f"""{PRELUDE}
register = event.register
del event.register
from ipmflow._jit import compile_watch
event.register = register
{CALL}
assert not compile_watch.listening and compile_watch.seconds > 0
"""
    assert cold.run(script).printed == ANSWER
