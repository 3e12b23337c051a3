"""A base for dataclasses that cache traced graphs."""

from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True)
class Caching:
    """Symbols can be neither pickled nor copied, so only the fields are."""

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
