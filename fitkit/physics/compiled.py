"""Compile kernels with numba once, and keep them where any install can write.

Loading numba takes longer than a small fit. So a light kernel is run as plain Python until that has cost about as much.
"""

import gc
import getpass
import hashlib
import logging
import math
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from fitkit import locations
from fitkit.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])
_INNER = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_FUSED = {"contract", "arcp"}
#: What kernels call and numba has not been told of yet, each with its options.
_WAITING: list[tuple[Callable[..., Any], dict[str, Any]]] = []


@cache
def _cache_folder() -> str:
    """The first writable folder, or "" for none.

    Its name holds a hash of all the kernels' source, because numba does not notice a change in a
    function that a cached kernel calls from another file.
    """
    files = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
    sources = b"".join(source for source in files if b"physics.compiled import" in source or b"NamedTuple" in source)
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:12]}"
    roots = (lambda: os.environ.get("NUMBA_CACHE_DIR") or locations.cache(), _private_temporary_folder)
    for root in roots:
        try:
            folder = Path(root(), name)
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, KeyError):
            continue
        return str(folder)
    return ""


def _private_temporary_folder() -> Path:
    """Cached kernels are code, so a folder in shared space must be this user's alone."""
    folder = Path(tempfile.gettempdir(), f"fitkit-{getpass.getuser()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o077):
        raise PermissionError(folder)
    return folder


@cache
def _announce() -> None:
    """Say, once, why the first run is slow. The garbage collector rests while a kernel compiles."""
    from numba.core import event

    class Announcer(event.Listener):
        said, resting_for = False, None

        def on_start(self, compilation: Any) -> None:
            if not (dispatcher := compilation.data["dispatcher"]).py_func.__module__.startswith("fitkit."):
                return
            if gc.isenabled():
                self.resting_for = dispatcher
                gc.disable()
            if not self.said:
                self.said = True
                logging.getLogger("fitkit").info("Compiling the solver. This happens once; later runs reuse it.")

        def on_end(self, compilation: Any) -> None:
            if compilation.data["dispatcher"] is self.resting_for:
                self.resting_for = None
                gc.enable()

    event.register("numba:compile", Announcer())


def kernel(function: Function) -> Function:
    """Compile on first call and cache on disk. Kernels release the GIL, and give inf or NaN, not errors."""
    import numba
    from numba.extending import register_jitable

    from fitkit.physics.drafts import Drafter
    from fitkit.physics.sealed_cache import SealedCache

    _announce()
    while _WAITING:
        inner, options = _WAITING.pop()
        register_jitable(pipeline_class=Drafter, **_INNER, **options)(inner)
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    users_folder, folder = numba.config.CACHE_DIR, _cache_folder()
    numba.config.CACHE_DIR = folder
    try:
        if folder:
            with suppress(RuntimeError):  # numba found no place that it can write to
                compiled._cache = SealedCache(function, folder)
        return compiled
    finally:
        numba.config.CACHE_DIR = users_folder


class Light:
    """A kernel that calls formulas alone, so that plain Python gives the same numbers to the last bit."""

    #: The seconds that may still go to plain Python in this process, and about what a unit of work takes there.
    patience, SECONDS_A_UNIT = 0.5, 6e-6

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        update_wrapper(self, function)

    @cached_property
    def compiled(self) -> Callable[..., Any]:
        Light.patience = -math.inf  # numba is loaded now
        return kernel(self.function)

    def plainly(self, work: float, *arguments: Any) -> Any:
        """Its result from plain Python, if so much `work` is worth no compiling; and else None."""
        if work * self.SECONDS_A_UNIT >= Light.patience:
            return None
        start = time.process_time()
        try:
            with np.errstate(all="ignore"):
                return self.function(*arguments)
        except (ArithmeticError, TypeError, ValueError):  # where compiled code gives inf or NaN
            return None
        finally:
            Light.patience -= time.process_time() - start

    def __call__(self, *arguments: Any) -> Any:
        """The work is taken from the size of the largest argument."""
        found = self.plainly(max(map(np.size, arguments)), *arguments) if Light.patience > 0 else None
        return self.compiled(*arguments) if found is None else found


def helper(function: Function) -> Function:
    """A function that only kernels may call. It may not allocate, which spares it the cost of counting references."""
    _WAITING.append((function, {"fastmath": _FUSED}))
    return function


def inline(function: Function) -> Function:
    """A helper that is compiled into its callers."""
    _WAITING.append((function, {"fastmath": _FUSED, "forceinline": True}))
    return function


def formula(function: Function) -> Function:
    """A plain function that is compiled into the kernels that call it, and rounds there as it does in Python."""
    _WAITING.append((function, {}))
    return function


def record(numbers: str, whole: str = "") -> np.dtype[np.void]:
    """The type of a record with these fields. Kernels keep their work in arrays of records, and not in an array for
    each field, because numba takes time over every array that a function is handed."""
    fields = [(name, "f8") for name in numbers.split()] + [(name, "i8") for name in whole.split()]
    return np.dtype(fields, align=True)


@formula
def summed(values: Array) -> float:
    """NumPy's own sum takes far longer to compile."""
    total = 0.0
    for value in values:
        total += value
    return total
