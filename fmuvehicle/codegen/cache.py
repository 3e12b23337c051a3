"""Keep compiled code on disk. A cache that is damaged or cannot be written only costs time."""

import contextlib
import hashlib
import os
import sys
import uuid
from collections.abc import Callable
from pathlib import Path


def cached(key: str, produce: Callable[[], bytes]) -> bytes:
    """What `produce` returns, or returned for this key before. The key must be fit for a file name."""
    with contextlib.suppress(OSError, RuntimeError):  # RuntimeError: there is no home folder
        stored = (_folder() / key).read_bytes()
        content = stored[hashlib.sha256().digest_size :]
        if stored == _sealed(key, content):
            return content
    content = produce()
    with contextlib.suppress(OSError, RuntimeError):
        _write(_folder() / key, _sealed(key, content))
    return content


def _sealed(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest() + content


def _write(path: Path, content: bytes) -> None:
    """Other processes see the whole file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{uuid.uuid4().hex}.draft")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _folder() -> Path:
    if chosen := os.environ.get("FMUVEHICLE_CACHE"):
        return Path(chosen)
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "fmuvehicle"
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(base or Path.home() / ".cache", "fmuvehicle")
