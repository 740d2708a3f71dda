"""Kernels that run as plain Python until compiling them pays.

Compiling takes some ten seconds a method, and a small input less than that as it is. So a kernel
that is not in the cache is interpreted, until the process has spent about one compilation's time on
that. The results agree to rounding.
"""

import functools
import logging
import time
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.extending import typeof_impl

from skbreaks.core._numba import is_on_disk

# An input is small if no array has more rows or more values than these.
_SMALL_ROWS, _SMALL_SIZE = 300, 10_000
# The plain function behind each compiled one, by its identity.
_PLAIN: dict[int, tuple[Any, Callable[..., Any]]] = {}
_NAMESPACES: dict[str, dict[str, Any]] = {}


class Patience:
    """The seconds that this process may still spend interpreting."""

    seconds = 6.0


def remember(compiled: Any, plain: Callable[..., Any]) -> Any:
    """Note what a compiled function is in plain Python, and return it."""
    _PLAIN[id(compiled)] = compiled, plain
    return compiled


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a copy of a function that calls the plain versions of compiled ones."""
    if not isinstance(function, FunctionType):
        return function
    if (name := function.__module__) not in _NAMESPACES:
        own = dict(function.__globals__)
        plain = {key: _PLAIN[id(value)][1] for key, value in own.items() if id(value) in _PLAIN}
        for key, callee in plain.items():
            same = callee.__module__ == name
            own[key] = FunctionType(callee.__code__, own) if same else _interpreted(callee)
        _NAMESPACES[name] = own
    return FunctionType(function.__code__, _NAMESPACES[name])


def _is_small(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_small, value))
    if isinstance(value, np.ndarray):
        return value.size <= _SMALL_SIZE and max(value.shape, default=0) <= _SMALL_ROWS
    return not isinstance(value, int | np.integer) or abs(int(value)) <= _SMALL_ROWS


@functools.cache
def _announce() -> None:
    logging.getLogger("skbreaks").warning(
        "skbreaks is compiling, which takes some seconds for each method and is then cached. "
        "skbreaks.precompile() does it ahead of time."
    )


class Kernel:
    """A compiled function that Python calls. Compiled code sees its dispatcher."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher, self._ready = dispatcher, False
        functools.update_wrapper(self, dispatcher.py_func)

    @functools.cached_property
    def _is_cached(self) -> bool:
        return is_on_disk(self.dispatcher)

    def __call__(self, *args: Any) -> Any:
        """Run it, compiled or not."""
        if self._ready or self._is_cached:
            return self.dispatcher(*args)
        if Patience.seconds <= 0.0 or not _is_small(args):
            _announce()
            self._ready = True
            return self.dispatcher(*args)
        start = time.perf_counter()
        try:
            with np.errstate(all="ignore"):
                return _interpreted(self.dispatcher.py_func)(*args)
        finally:
            Patience.seconds -= time.perf_counter() - start


typeof_impl.register(Kernel)(lambda kernel, context: numba.typeof(kernel.dispatcher))
