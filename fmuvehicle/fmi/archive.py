"""Write an FMU's zip file: reproducibly, and either whole or not at all."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fmuvehicle.output.files import new_file

EARLIEST_ZIP_DATE = 1980, 1, 1, 0, 0, 0
UNIX = 3


@contextmanager
def new_archive(path: str | Path) -> Iterator[dict[str, bytes]]:
    """Yields the entries to fill in. A target that cannot be written is refused on entering, before any work."""
    with new_file(path) as draft:
        entries: dict[str, bytes] = {}
        yield entries
        with zipfile.ZipFile(draft, "w", allowZip64=False) as archive:
            for name in sorted(entries):
                entry = zipfile.ZipInfo(name, EARLIEST_ZIP_DATE)
                entry.create_system = UNIX
                entry.external_attr = (0o100755 if name.startswith("binaries/") else 0o100644) << 16
                archive.writestr(entry, entries[name], zipfile.ZIP_DEFLATED)
