"""Compiled kernels on disk. Whatever is wrong with the cache costs a compilation, and no more.

Numba's own cache misses a change to a kernel that is called from another file, raises on a full or
read-only disk, runs damaged machine code, and has an index that two processes can garble. Here each
compilation is one file with a checksum, named by all that it depends on.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import secrets
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core import caching, compiler, serialize, sigutils

_CHECKSUM_BYTES = 32
# About the size of a large kernel.
_TRIAL_BYTES = 1 << 18


class KernelCache(caching.NullCache):
    """One function's compilations, in the form in which Numba's dispatcher asks for them."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._folder = _folder(Path(inspect.getfile(function)).parent)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compilation for a signature, or None if there is no whole one."""
        context.refresh()
        path = self._path(signature, context.codegen())
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, payload):
            return None
        types, reduced = pickle.loads(payload)
        # Two types can have one name.
        is_same = types == _argument_types(signature)
        return compiler.CompileResult._rebuild(context, *reduced) if is_same else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep a compilation, if the disk takes it."""
        if compiled.library.has_dynamic_globals:
            name = self._function.__qualname__
            warnings.warn(f"{name} holds addresses, and so cannot be cached", stacklevel=1)
            return
        path = self._path(signature, compiled.codegen)
        payload = serialize.dumps((_argument_types(signature), compiled._reduce()))
        _write(path, _checksum(path, payload) + payload)

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._function
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        key = (
            (function.__module__, function.__qualname__, function.__code__.co_firstlineno),
            (serialize.dumps(cells) if cells else None, _argument_types(signature)),
            (sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK),
            codegen.magic_tuple(),
        )
        digest = hashlib.sha256(repr(key).encode()).hexdigest()
        return self._folder / f"{function.__name__}-{digest[:20]}"


def can_be_written() -> bool:
    """Return whether a kernel that is compiled now would be kept."""
    trial = _root() / f"trial-{secrets.token_hex(8)}"
    is_written = _write(trial, bytes(_TRIAL_BYTES))
    with contextlib.suppress(OSError):
        trial.unlink()
    return is_written


def _argument_types(signature: Any) -> tuple[Any, ...]:
    return tuple(sigutils.normalize_signature(signature)[0])


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


def _write(path: Path, content: bytes) -> bool:
    """Write a file so that no reader sees a part of it, and return whether that worked."""
    draft = path.with_name(f"draft-{secrets.token_hex(8)}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
        return False
    return True


def _root() -> Path:
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("bedside-monitor")
    return Path(root, "kernels")


@functools.cache
def _folder(package: Path) -> Path:
    """Name it by every source that a kernel may call: its sub-package's, and the top level's."""
    digest = hashlib.sha256()
    for folder in (package, Path(__file__).parent):
        for source in sorted(folder.glob("*.py")):
            digest.update(source.read_bytes())
    return _root() / f"{package.name}-{digest.hexdigest()[:16]}"
