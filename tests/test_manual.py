"""The commands and examples of the README and the manual, run as a reader would."""

import re

from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Each fenced block's language and text, and the file that the text before it says to save it as."""
    parts = re.split(r"^```(\w*)\n(.*?)^```\n", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    for before, language, text in zip(parts[::3], parts[1::3], parts[2::3], strict=False):
        saved = re.findall(r"Save as `([^`]+)`", before)
        yield language, text, saved[-1] if saved else None
