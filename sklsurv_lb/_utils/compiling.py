"""The one way in which the package compiles a function.

Compiling a loop takes seconds, and on a small study Python runs it in hundredths. So a kernel runs
as plain Python until compiling pays. Both ways do the same arithmetic in the same order, and give
the same bits. To keep that so, a kernel sums in a loop and squares by multiplying.
"""

import hashlib
import inspect
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, partial, update_wrapper
from pathlib import Path
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from . import progress
from .version import __version__

_SECONDS_A_STEP = 2e-6  # in Python, for one pass of a simple loop
# A kernel stays in Python until that has cost, or is about to cost, as much as leaving it would.
# So it never takes much over twice as long as the better choice.
_SECONDS_TO_COMPILE = 1.0
_SECONDS_TO_LOAD = 0.3  # from disk, most of which is for importing Numba
_SECONDS_TO_LOAD_ANOTHER = 0.02
_WAIT_AMONG_RESAMPLES = 0.15

type Work = float | Callable[..., float]

_long_jobs: list[None] = []  # an item for each open `many_calls_ahead`, in any thread


class Kernel:
    """A function of arrays and numbers that is compiled once that pays.

    Compiled, it releases the GIL and is kept on disk where that is possible. Either way it divides
    by zero as NumPy does, and is silent about it.

    Parameters
    ----------
    function : callable
    work : float or callable, default=1
        The simple steps that a call takes for each item of its largest array, or a function of its
        arguments that gives their whole number.
    slow_to_compile : bool, default=False
        Whether it calls so many others that compiling takes several seconds.
    """

    # "always" and "never" take the choice away, for benchmarks and tests.
    when = os.environ.get("SKLSURV_LB_COMPILE", "auto")

    def __init__(self, function: Any, work: Work = 1, slow_to_compile: bool = False) -> None:
        update_wrapper(self, function)
        self._work = work
        self._seconds_to_compile = _SECONDS_TO_COMPILE * (3.5 if slow_to_compile else 1)
        self.py_func = function
        self._is_worth_compiling = False
        self._seconds_in_python = 0.0

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if self._runs_compiled(arguments):
            return self.dispatcher(*arguments, **named)
        begun = time.thread_time()
        with np.errstate(all="ignore"):
            result = self._in_python(*arguments, **named)
        self._seconds_in_python += time.thread_time() - begun
        return _as_numba_returns(result)

    def __reduce__(self) -> str:
        return self.py_func.__name__  # it is pickled by name, as a function is

    @cached_property
    def dispatcher(self) -> Any:
        """Numba's form of the function, which compiles or loads it on the first call."""
        from numba import njit  # only now, since this import alone takes longer than a small fit

        _introduce_kernels()
        _announce_compiling()
        self.py_func.__qualname__ = self._name_on_disk
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        dispatcher: Any = njit(**options)(self.py_func)
        with suppress(RuntimeError, OSError):  # Numba has found no folder that it can write to
            dispatcher._cache = _forgiving_cache(self.py_func)  # where cache=True puts its own
        return dispatcher

    def _runs_compiled(self, arguments: tuple[Any, ...]) -> bool:
        if self.when in ("always", "never"):
            return self.when == "always"
        if not self._is_worth_compiling:
            if callable(self._work):
                steps = self._work(*arguments)
            else:
                steps = self._work * max((getattr(a, "size", 1) for a in arguments), default=1)
            self._is_worth_compiling = self._would_pay(steps * _SECONDS_A_STEP)
        return self._is_worth_compiling

    def _would_pay(self, seconds: float) -> bool:
        """Say whether to leave Python, before a call that would take so long in it."""
        seconds += self._seconds_in_python
        if seconds > (_WAIT_AMONG_RESAMPLES if _long_jobs else self._seconds_to_compile):
            return True
        to_load = _SECONDS_TO_LOAD_ANOTHER if "numba" in sys.modules else _SECONDS_TO_LOAD
        return seconds > to_load and self._is_on_disk

    @cached_property
    def _in_python(self) -> Callable[..., Any]:
        """The function, with the exponentials and logarithms that compiled code calls."""
        names = self.py_func.__globals__ | {"np": _numpy_with_c_functions()}
        return FunctionType(self.py_func.__code__, names, argdefs=self.py_func.__defaults__)

    @cached_property
    def _name_on_disk(self) -> str:
        # Numba recompiles when the function's own file changes, but not when a file that it calls
        # into does. It names the cache after the function, so those files go into that name.
        return f"{self.py_func.__name__}_{_fingerprint(self.py_func.__module__)}"

    @cached_property
    def _is_on_disk(self) -> bool:
        """Whether Numba's usual folder holds it, or the one that the user has named."""
        pattern = f"*.{self._name_on_disk}-*.nbi"
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            return any(Path(chosen).glob(f"*/{pattern}"))
        return any(Path(self.py_func.__code__.co_filename).with_name("__pycache__").glob(pattern))


class _Helper(Kernel):
    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._in_python(*arguments, **named)


def compiled(function: Callable[..., Any] | None = None, **costs: Any) -> Any:
    """Make a function a `Kernel`, with any of that class's options."""
    return partial(Kernel, **costs) if function is None else Kernel(function, **costs)


def compiled_with_caller(function: Callable[..., Any]) -> Any:
    """Mark a few lines that only kernels call, and that are too short to time by themselves."""
    return _Helper(function)


@contextmanager
def many_calls_ahead() -> Iterator[None]:
    """Compile sooner within the block, as suits a loop over resamples."""
    _long_jobs.append(None)
    try:
        yield
    finally:
        _long_jobs.pop()


def _forgiving_cache(function: Any) -> Any:
    """Return Numba's cache on disk, in a form whose failure costs only the time to compile.

    This alone relies on Numba's internals. With its public ``cache=True``, a damaged file or a full
    disk raises from within the call, where it cannot be told from an error of the kernel's own.
    """
    from numba.core.caching import FunctionCache

    class ForgivingCache(FunctionCache):
        def load_overload(self, *arguments: Any) -> Any:
            try:
                return super().load_overload(*arguments)
            except Exception:  # a damaged pickle can raise anything
                with suppress(OSError):
                    self.flush()  # an empty index, so that the fresh code can be saved
                return None

        def save_overload(self, *arguments: Any) -> None:
            with suppress(Exception):  # the disk is full, or a damaged index could not be replaced
                super().save_overload(*arguments)

    return ForgivingCache(function)


@cache
def _introduce_kernels() -> None:
    """Have Numba take a kernel for its compiled form, when another kernel calls it."""
    from numba import typeof
    from numba.extending import typeof_impl

    typeof_impl.register(Kernel, lambda kernel, _: typeof(kernel.dispatcher))


@cache
def _announce_compiling() -> None:
    """Have the progress bar say when Numba compiles, from now on."""
    from numba.core import event

    class Announcer(event.Listener):
        depth = 0  # a kernel compiles those that it calls

        def on_start(self, _: Any) -> None:
            self.depth += 1
            progress.remark("compiling (only once)")

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if not self.depth:
                progress.remark("")

    event.register("numba:compile", Announcer())


def _as_numba_returns(result: Any) -> Any:
    """Turn NumPy's scalars into Python's."""
    if isinstance(result, tuple):
        return tuple(map(_as_numba_returns, result))
    return result.item() if isinstance(result, np.generic) else result


@cache
def _numpy_with_c_functions() -> SimpleNamespace:
    """Return NumPy with C's functions of a number, since its own may round otherwise."""

    def from_c(name: str) -> Callable[[float], float]:
        in_c = getattr(math, name)
        in_numpy = getattr(np, name)

        def function(x: float) -> float:
            try:
                return np.float64(in_c(x))
            except OverflowError, ValueError:  # the answer is infinite or NaN
                return in_numpy(x)

        return function

    replaced = {name: from_c(name) for name in ("exp", "expm1", "log", "log1p")}
    return SimpleNamespace(**vars(np) | replaced)


@cache
def _fingerprint(module_name: str) -> str:
    """Return a digest of the version, and of the package's files that a module draws on."""
    package = module_name.partition(".")[0]
    reached = set()
    waiting = [module_name]
    while waiting:
        name = waiting.pop()
        if name in reached or name.partition(".")[0] != package:
            continue
        reached.add(name)
        if not hasattr(sys.modules[name], "__path__"):  # a package holds whatever is loaded so far
            waiting += map(_module_of, vars(sys.modules[name]).values())
    digest = hashlib.sha256(__version__.encode())
    for name in sorted(reached):
        path = Path(sys.modules[name].__file__ or "")
        digest.update(path.read_bytes() if path.is_file() else b"")
    return digest.hexdigest()[:12]


def _module_of(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    source = getattr(value, "py_func", value)
    return source.__module__ if inspect.isfunction(source) else ""
