"""Array types, allocators and the options that all compiled code shares.

Compiled functions are written to keep the first fit short:

- Plain loops, because numba is slow to compile array expressions and ``np.linalg``.
- Integers passed between compiled functions are variables, ``ZERO`` or ``ONE``,
  because numba compiles a function again for each literal argument.
- A variant that a model does not need is switched off by passing ``None``, which
  numba resolves before compiling.
- Every one also runs as plain Python, as on small inputs or under ``NUMBA_DISABLE_JIT=1``.
  There Python's floats are quicker than numpy's, so the busiest loops call ``float``.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from skbreaks.core._kernel import Kernel, remember
from skbreaks.core._numba import cached, known_options, signal_check

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])

ZERO = cast(int, np.int64(0))
ONE = cast(int, np.int64(1))

# Fast maths assumes finite values, so kernels mark "impossible" with this, not inf.
HUGE = 1e30

# Elementary steps between two looks for Ctrl-C: a few tenths of a second.
PATIENCE = 200_000_000


_DISABLED = getattr(numba.config, "DISABLE_JIT", False)


def _compiled(function: _Function, **options: Any) -> _Function:
    options.update(
        fastmath={"nnan", "ninf", "nsz", "contract", "reassoc"},
        error_model="numpy",
        no_cfunc_wrapper=True,
    )
    return cast(_Function, remember(numba.njit(**known_options(options))(function), function))


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls: cached on disk, and free of the GIL."""
    if _DISABLED:
        return function
    compiled = Kernel(cached(functools.partial(_compiled, function, nogil=True)))
    return cast(_Function, remember(compiled, function))


def helper(function: _Function) -> _Function:
    """Compile a function that only compiled code may call: it has no Python wrapper."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=True)


def leaf(function: _Function) -> _Function:
    """Compile a helper that allocates nothing, and so needs no reference counting."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)


def inlined(function: _Function) -> _Function:
    """Compile a leaf that is called too often to pay for a call."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def spliced(function: _Function) -> _Function:
    """Paste a function into its compiled callers, since each level of calls is optimised anew."""
    return cast(_Function, remember(numba.njit(inline="always")(function), function))


def instruction(plain: _Function) -> Callable[[Callable[..., Any]], _Function]:
    """Define a function by its LLVM code, with ``plain`` in its place when nothing compiles."""
    return lambda build: plain if _DISABLED else cast(_Function, remember(intrinsic(build), plain))


@helper
def vector(n: int) -> Floats:
    """Return a vector of zeros."""
    return np.zeros(n)


@helper
def matrix(rows: int, columns: int) -> Floats:
    """Return a matrix of zeros."""
    return np.zeros((rows, columns))


@helper
def cube(layers: int, rows: int, columns: int) -> Floats:
    """Return a stack of matrices of zeros."""
    return np.zeros((layers, rows, columns))


@helper
def integers(n: int) -> Ints:
    """Return a vector of integers, not yet filled."""
    return np.empty(n, np.int64)


def _nothing() -> None:
    pass


_check_signals = _nothing if _DISABLED else remember(signal_check(_nothing), _nothing)


@leaf
def allow_interrupt() -> None:
    """Run Python's signal handlers, so that Ctrl-C can stop a long kernel."""
    _check_signals()


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Undo numba's wrapping of what a signal handler raises while a kernel returns."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if cause is not None:
            raise cause from None
        raise
