"""What importers know a model by: its identifier and its GUID."""

import hashlib
import re
import unicodedata
import uuid
from collections.abc import Iterable

LONGEST_IDENTIFIER = 32
# Names that Windows keeps for devices, and the one library that ours imports.
RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d|kernel32", re.IGNORECASE)


def model_identifier(name: str) -> str:
    """The name if it can name both C functions and a file; else what is left of it, and a hash that keeps it apart."""
    if (
        re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name)
        and len(name) <= LONGEST_IDENTIFIER
        and not RESERVED.fullmatch(name)
    ):
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = "_".join(re.findall(r"[A-Za-z0-9]+", letters))
    if not stem[:1].isalpha():
        stem = f"model_{stem}"
    suffix = "_" + hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:8]
    return stem[: LONGEST_IDENTIFIER - len(suffix)].rstrip("_") + suffix


def content_guid(contents: Iterable[bytes]) -> str:
    digest = hashlib.sha256(b"".join(hashlib.sha256(content).digest() for content in contents)).hexdigest()
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, digest)}}}"
