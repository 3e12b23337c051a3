"""Write a file whole, or not at all."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fmuvehicle.description.errors import InputError


@contextmanager
def new_file(path: str | Path) -> Iterator[Path]:
    """Yield a draft with the same extension, which replaces `path` if all goes well.

    A place that cannot be written is refused on entering, before any work.
    """
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{uuid.uuid4().hex}{target.suffix}"

    def refusal(error: OSError) -> InputError:
        return InputError(
            path, "", f"cannot be written ({error.strerror}); choose a folder that exists and is writable"
        )

    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(path, "", "is not a file that can be replaced; choose another name")
        draft.touch(exist_ok=False)
    except OSError as error:
        raise refusal(error) from None
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        # An error that names another file is not about this one.
        if error.filename not in (None, str(draft)):
            raise
        raise refusal(error) from error
    finally:
        draft.unlink(missing_ok=True)


def refuse_overwriting(outputs: Iterable[Path | None], inputs: Iterable[str | Path | None]) -> None:
    taken = [name for name in inputs if name]
    for path in filter(None, outputs):
        if any(_same(path, other) for other in taken):
            raise InputError(path, "", "is named twice, and would be overwritten; choose another name")
        taken.append(path)


def _same(first: Path, second: str | Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
