"""Write an FMU's zip file: reproducibly, and either whole or not at all."""

import os
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from fmuvehicle.description.errors import InputError

EARLIEST_ZIP_DATE = 1980, 1, 1, 0, 0, 0
UNIX = 3


@contextmanager
def new_archive(path: str | Path) -> Iterator[dict[str, bytes]]:
    """Yields the entries to fill in. A target that cannot be written is refused on entering, before any work."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    with _as_input_error(path):
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(path, "", "is not a file that can be replaced; choose another name")
        draft.touch(exist_ok=False)
    try:
        entries: dict[str, bytes] = {}
        yield entries
        with _as_input_error(path):
            _write_zip(draft, entries)
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _as_input_error(path: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = "choose a folder that exists and that you can write to"
        raise InputError(path, "", f"cannot be written ({error.strerror}); {cure}") from error


def _write_zip(path: Path, entries: Mapping[str, bytes]) -> None:
    with zipfile.ZipFile(path, "w", allowZip64=False) as archive:
        for name in sorted(entries):
            entry = zipfile.ZipInfo(name, EARLIEST_ZIP_DATE)
            entry.create_system = UNIX
            entry.external_attr = (0o100755 if name.startswith("binaries/") else 0o100644) << 16
            archive.writestr(entry, entries[name], zipfile.ZIP_DEFLATED)
