"""How kernels are compiled and cached."""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import entrypoints

# Numba would load other packages' extensions in one of our threads, and so break a compilation in another.
entrypoints.init_all()

# Without the runtime, passing an array to a helper costs no reference counting.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


@functools.cache
def cache_folder() -> Path | None:
    """The first writable cache, named after all kernel sources and the compiler.

    Numba's own key covers a function's file alone, and would miss an edit to a helper. And two versions of
    numba in one folder overwrite each other's files, so that one loads the wrong code and crashes.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    compiler = f"{numba.__version__} {numba.config.BOUNDSCHECK}"
    name = hashlib.sha256(sources + compiler.encode()).hexdigest()[:16]
    places: list[Callable[[], Path]] = [
        lambda: Path(os.environ["NUMBA_CACHE_DIR"]),
        lambda: Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "spline-recon",
        _private_temporary_folder,
    ]
    for place in places:
        with contextlib.suppress(KeyError, OSError, RuntimeError):
            folder = place() / name
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder):
                return folder
    return None


def _private_temporary_folder() -> Path:
    folder = Path(tempfile.gettempdir()) / f"spline-recon-{os.getuid() if hasattr(os, 'getuid') else 0}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user, and cached code is executed")
    return folder


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    folder = cache_folder()
    if folder is None:
        return dispatcher
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = previous
    compile_unlocked, cache = dispatcher.compile, dispatcher._cache
    load = cache.load_overload

    def load_if_whole(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:  # A crash or a full quota cut a file short, and unpickling it may raise anything.
            cache.flush()
            return None

    cache.load_overload = load_if_whole

    def compile_in_turn(signature: Any) -> Any:
        # Jobs that start together would each compile, and could mix up numba's cache index.
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(
                OSError, ImportError
            ):  # A lock of another kind could outlive its holder.
                import fcntl

                fcntl.flock(
                    stack.enter_context((folder / f"{function.__name__}.lock").open("a")), fcntl.LOCK_EX
                )
            try:
                return compile_unlocked(signature)
            except OSError:  # A full disk: the code is compiled, only not saved.
                return compile_unlocked(signature)

    dispatcher.compile = compile_in_turn
    return dispatcher


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into each of its callers."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
