"""Every private part of numba that the package uses. Without one, public behaviour stands in.

Options that shorten compilation are dropped. The cache is numba's own, which misses a change to a
helper until the kernel's file changes too, as it does in an upgrade. Ctrl-C waits for a kernel.
"""

import contextlib
import importlib
from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic

from skbreaks.core._code_cache import SOURCE

_PRIVATE_OPTIONS = ("no_cfunc_wrapper", "no_cpython_wrapper", "_nrt")


def _private(module: str, name: str, *members: str) -> Any:
    """Return something from a private module, if it is there and has some members; else None."""
    try:
        found = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError):
        return None
    return found if all(hasattr(found, member) for member in members) else None


_OPTIONS = _private("numba.core.cpu", "CPUTargetOptions")
_Cache = _private("numba.core.caching", "FunctionCache", "load_overload", "save_overload", "flush")
_cgutils = _private("numba.core", "cgutils", "get_or_insert_function", "is_true")
_CAN_INTERRUPT = (
    _cgutils
    and _private("numba.core.pythonapi", "PythonAPI", "gil_ensure", "gil_release")
    and _private("numba.core.callconv", "CPUCallConv", "return_exc")
    and _private("numba.core.base", "BaseContext", "get_python_api", "get_dummy_value")
)


def known_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options of ``njit`` without the private ones that this numba lacks."""
    return {k: v for k, v in options.items() if k not in _PRIVATE_OPTIONS or hasattr(_OPTIONS, k)}


class _SourceCache(_Cache or object):  # type: ignore[misc]
    """A cache that only saves time: what cannot be read or written is compiled again."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = self._cache_file._source_stamp, SOURCE

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A damaged pickle can raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def cached(compile_with: Callable[..., Any]) -> Any:
    """Return a compiled function that is kept between processes, where that is possible."""
    dispatcher = compile_with()
    with contextlib.suppress(RuntimeError, OSError):  # No folder is writable.
        try:
            if SOURCE is not None:
                dispatcher._cache = dispatcher._cache and _SourceCache(dispatcher.py_func)
        except (AttributeError, TypeError):
            return compile_with(cache=True)
    return dispatcher


def is_on_disk(dispatcher: Any) -> bool:
    """Tell whether the cache has a function. If that cannot be told, it is worth a try."""
    try:
        writable = dispatcher.stats.cache_path is not None
        return writable and bool(dispatcher._cache._cache_file._load_index())
    except Exception:
        return True


def signal_check(plain: Callable[[], None]) -> Any:
    """Return a function for compiled code that runs Python's signal handlers, or else ``plain``."""
    if not _CAN_INTERRUPT:
        return numba.njit(plain)
    from llvmlite import ir

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        python, kind = context.get_python_api(builder), ir.FunctionType(ir.IntType(32), [])
        state = python.gil_ensure()
        check = _cgutils.get_or_insert_function(builder.module, kind, "PyErr_CheckSignals")
        failed = builder.call(check, [])
        python.gil_release(state)
        with builder.if_then(_cgutils.is_true(builder, failed)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return intrinsic(lambda context: (numba.void(), build))
