"""An HTML page with plots, in one file that opens offline."""

import json
from collections.abc import Iterable
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

# The page needs nothing from elsewhere, so it may ask for nothing.
POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"


def write_page(path: Path, title: str, body: str, scripts: Iterable[str] = (), style: str = "") -> None:
    """`title` is text, and `body` HTML."""
    page = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{asset(__package__, 'page.css')}{style}</style>",
        f"<script>{get_plotlyjs()}</script></head><body><h1>{escape(title)}</h1>{body}",
        *(f"<script>{script}</script>" for script in scripts),
        "</body></html>\n",
    ]
    path.write_text("\n".join(page), encoding="utf-8", errors="replace")


def asset(package: str, name: str) -> str:
    return (files(package) / name).read_text(encoding="utf-8")


def constant(name: str, data: Any) -> str:
    """A script that defines it. No text in the data can end the script."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return f"const {name} = {text};"


def plot(figure: Any) -> str:
    return str(figure.to_html(full_html=False, include_plotlyjs=False, config={"displaylogo": False}))
