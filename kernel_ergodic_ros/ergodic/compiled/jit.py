"""Numba's decorators, with a disk cache that is keyed by the content of this folder.

Numba's own cache misses a change to a callee in another file, and is tied to the install's path
and file times. This one is shared by every install of the same code, read-only ones too.
"""

import functools
import hashlib
import logging
import os
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, types

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_CHECKS_BOUNDS = os.environ.get("NUMBA_BOUNDSCHECK")


def entry(function: Callable[..., Any]) -> Any:
    """Callable from Python: cached on disk, and releases the GIL."""
    dispatcher = _dispatcher(function, nogil=True)
    if cache_folder() is not None:
        dispatcher._cache = _Cache(function)
    return dispatcher


def inner(function: Callable[..., Any]) -> Any:
    """Callable only from compiled code."""
    return _dispatcher(function, no_cpython_wrapper=True)


def inlined(function: Callable[..., Any]) -> Any:
    """A few lines of arithmetic, which must melt into the loop that calls them."""
    return _dispatcher(function, no_cpython_wrapper=True, forceinline=True)


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher: Any = numba.njit(function, **options, **_OPTIONS)
    template = dispatcher.get_call_template
    # Left alone, Numba compiles a function afresh for every constant that it is called with.
    dispatcher.get_call_template = lambda given, named: template(tuple(map(types.unliteral, given)), named)
    return dispatcher


@functools.cache
def cache_folder() -> Path | None:
    """Under the user's cache folder, or else in a private temporary one."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.version_info[:2]} {_CHECKS_BOUNDS}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    temporary = Path(tempfile.gettempdir(), f"kernel_ergodic_ros-{os.getuid()}")
    for parent in (user_cache / "kernel_ergodic_ros", temporary):
        folder = parent / f"compiled-{digest.hexdigest()[:16]}"
        try:
            parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            if parent == temporary and parent.lstat().st_uid != os.getuid():
                continue  # the cache holds machine code, so another user's is not to be trusted
            folder.mkdir(exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK) or any(folder.glob("*.nbi")):
            return folder
    warnings.warn("no folder to cache the compiled planner in; set XDG_CACHE_HOME", stacklevel=1)
    return None


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger(__name__).info("compiling the planner, once; this can take a minute")


class _Locator(caching._CacheLocator):
    def __init__(self, source: str) -> None:
        self._py_file = source

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> int:
        return 0  # the folder's name already says which source this is

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator":
        return cls(source)


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes: Any = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # Numba adds a pickle of the function's closure, which differs from one process to the next.
        return signature, codegen.magic_tuple()

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            loaded = super().load_overload(signature, context)
        except Exception:  # a damaged file can fail to unpickle in any way; compile again
            loaded = None
        if loaded is None:
            _announce_compiling()
        return loaded

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            try:
                super().save_overload(signature, result)
            except Exception:
                self.flush()  # the index may be the damaged file
                super().save_overload(signature, result)
        except OSError as error:
            warnings.warn(f"could not cache the compiled planner: {error}", stacklevel=1)
