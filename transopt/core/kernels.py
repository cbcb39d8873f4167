"""Hot loops that run as plain Python on small input and compiled by numba on large input."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any, Generic, ParamSpec, TypeVar, cast

from transopt.core import progress
from transopt.core.numeric import Array

P = ParamSpec("P")
R = TypeVar("R")

# A step costs a few microseconds in Python. Loading numba costs half a second, and a first compile more.
COMPILE_FROM_STEPS = 8_000
# Many small jobs in one process add up, and then the compiler pays for itself.
COMPILE_AFTER_TOTAL_STEPS = 400_000
# Once numba is loaded for one kernel, another costs little more.
COMPILE_ANOTHER_AFTER_STEPS = 20_000
COMPILING = "Compiling transopt's fast code. This happens once after an install."

_lock = threading.Lock()
_unregistered_helpers: list[tuple[Callable[..., Any], bool]] = []
_compiling = {"depth": 0.0, "since": 0.0, "seconds": 0.0}


class Kernel(Generic[P, R]):
    """A function over arrays. Call it as `function.sized(steps)(arguments)`."""

    def __init__(self, source: Callable[P, R]) -> None:
        self._source = source
        self._compiled: Callable[P, R] | None = None
        self._interpreted_steps = 0

    def sized(self, steps: int, numbers: Array | None = None) -> Callable[P, R]:
        """The quicker form for a job of about `steps` loop iterations.

        If the array `numbers` holds Python's own integers, which have no limit, only Python can run it.
        """
        mode = os.environ.get("TRANSOPT_COMPILE")
        if mode == "never" or (numbers is not None and numbers.dtype == object):
            return self._source
        if self._compiled is None:
            self._interpreted_steps += steps
            is_loaded = _watch_the_compiler.cache_info().currsize > 0
            patience = COMPILE_ANOTHER_AFTER_STEPS if is_loaded else COMPILE_AFTER_TOTAL_STEPS
            small = steps < COMPILE_FROM_STEPS and self._interpreted_steps < patience
            if small and mode != "always":
                return self._source
            self._compiled = _compile(self._source)
        return self._compiled


def kernel(source: Callable[P, R]) -> Kernel[P, R]:
    """Mark a function that is written in the subset of Python that numba compiles."""
    return Kernel(source)


def helper(source: Callable[P, R]) -> Callable[P, R]:
    """Mark a function that kernels call. Keep it in their file: numba's cache watches only that one."""
    _unregistered_helpers.append((source, True))
    return source


def lean_helper(source: Callable[P, R]) -> Callable[P, R]:
    """A helper that makes no array. It skips counting references, which is most of its time to compile and to run."""
    _unregistered_helpers.append((source, False))
    return source


def _compile(source: Callable[P, R]) -> Callable[P, R]:
    import numba
    from numba.extending import register_jitable

    with _lock:
        _watch_the_compiler()
        while _unregistered_helpers:
            function, makes_arrays = _unregistered_helpers.pop()
            register_jitable(_nrt=makes_arrays)(function)
    try:
        compiled = numba.njit(cache=True, nogil=True)(source)
    except RuntimeError:  # no folder can hold the cache, as in a read-only install with no home
        compiled = numba.njit(nogil=True)(source)

    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        try:
            return cast(R, compiled(*arguments, **keywords))
        except (AttributeError, ImportError):  # an earlier release's cache names a type that is gone
            compiled.recompile()
            return cast(R, compiled(*arguments, **keywords))

    return call


def compile_seconds() -> float:
    """How long this process has waited for the compiler. Loading compiled code from disk does not count."""
    return _compiling["seconds"] + (time.perf_counter() - _compiling["since"] if _compiling["depth"] else 0)


@cache
def _watch_the_compiler() -> None:
    from numba.core import event

    def is_ours(happening: Any) -> bool:
        return str(happening.data["dispatcher"].py_func.__module__).startswith("transopt.")

    class Watcher(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: Any) -> None:
            if is_ours(happening):
                progress.explain(COMPILING)
                _compiling.update(seconds=compile_seconds(), since=time.perf_counter(), depth=_compiling["depth"] + 1)

        def on_end(self, happening: Any) -> None:
            if is_ours(happening):
                _compiling.update(seconds=compile_seconds(), since=time.perf_counter(), depth=_compiling["depth"] - 1)

    event.register("numba:compile", Watcher())
