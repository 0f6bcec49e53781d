"""Compile on first use, cache on disk, and say so when compiling."""

import sys
import zlib
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_MATH = {"reassoc", "contract", "nsz"}
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_LOCK = Lock()


def kernel(function: Function, finite: bool = False) -> Function:
    """Compile a function that only compiled code calls and that allocates nothing."""
    flags = _MATH | {"nnan", "ninf"} if finite else _MATH
    # Without the runtime, passing an array costs no atomic reference count.
    options = {**_OPTIONS, "fastmath": flags, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


def finite_kernel(function: Function) -> Function:
    """Compile a kernel that meets only finite numbers, which lets minima vectorise."""
    return kernel(function, finite=True)


def entry(signature: str) -> Callable[[Function], Function]:
    """Compile a function that Python calls, for one signature, when it is first called.

    The signature has a word for each argument: `float`, `int`, `bool`, or an array as `in`
    (only read), `out` (written), `any` (read, in any layout) or `index` (integers), followed by
    its number of dimensions. Read-only and writable inputs thus share one compilation.
    """

    def decorate(function: Function) -> Function:
        compiled = None

        @wraps(function)
        def call(*arguments: Any) -> Any:
            nonlocal compiled
            if compiled is None:
                with _LOCK:
                    compiled = compiled or _compile(function, signature)
            return compiled(*arguments)

        return cast(Function, call)

    return decorate


def _type(word: str) -> Any:
    scalars = {"float": numba.float64, "int": numba.int64, "bool": numba.boolean}
    if word in scalars:
        return scalars[word]
    kind, ndim = word[:-1], int(word[-1])
    dtype = numba.int64 if kind == "index" else numba.float64
    layout = "A" if kind == "any" else "C"
    return numba.types.Array(dtype, ndim, layout, readonly=kind in ("in", "any"))


def _compile(function: Callable[..., Any], signature: str) -> Any:
    # numba checks only the file that defines a function, not its callees' files.
    function.__qualname__ = f"{function.__name__}_{_source_digest()}"
    types = tuple(_type(word) for word in signature.split())
    jit = numba.njit(**_OPTIONS, fastmath=_MATH, _nrt=False)
    dispatcher = jit(function)
    with event.install_listener("numba:compile", _Announcer()):
        try:
            dispatcher.enable_caching()
        except RuntimeError:  # No folder is writable.
            dispatcher = jit(function)
        try:
            dispatcher.compile(types)
        except OSError:  # The cache cannot be read, or the disk is full.
            if not dispatcher.signatures:
                dispatcher = jit(function)
                dispatcher.compile(types)
    return dispatcher.overloads[types].entry_point


@cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in sources)):08x}"


@cache
def _announce() -> None:
    if sys.stderr is not None:
        print("qrinfer: compiling the solver; this takes a few seconds.", file=sys.stderr)


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        _announce()

    def on_end(self, _: Any) -> None:
        pass
