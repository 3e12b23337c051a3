"""How a mistake of the user's is reported."""

from pathlib import Path


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the file, the place and the cure."""

    def __init__(self, source: str | Path, place: str, problem: str) -> None:
        super().__init__(source, place, problem)
        self.source, self.place, self.problem = source, place, problem

    def __str__(self) -> str:
        return ": ".join(part for part in (str(self.source), self.place, self.problem) if part)


class InputWarning(UserWarning):
    """Something the user gave is suspect, but can be used."""
