"""One HTML file that opens offline: metrics, a replay in three dimensions, and plots."""

import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path

from plotly.offline import get_plotlyjs

from fmuvehicle.lab.report.data import COLOURS, Run, report_data

__all__ = ["Run", "write_report"]

# The page needs nothing from elsewhere, so it may ask for nothing.
POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
REPLAY = """<section id="replay"><canvas aria-label="Replay; drag to turn it, and scroll to zoom"></canvas>
<div><button>Play</button><input type="range" aria-label="Time" min="0" step="any"><output></output></div></section>"""


def write_report(title: str, runs: Sequence[Run], path: Path) -> None:
    """The runs are laid over each other, and the replay follows the first that has a skeleton."""
    assets = files(__name__)
    data = json.dumps(report_data(runs), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    scripts = [get_plotlyjs(), f"const report = {data};"]
    scripts += [(assets / name).read_text(encoding="utf-8") for name in ("plots.js", "replay.js")]
    page = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{(assets / 'page.css').read_text(encoding='utf-8')}</style></head>",
        f"<body><h1>{escape(title)}</h1><header>{_metrics(runs)}{REPLAY * any(run.skeleton for run in runs)}</header>",
        '<main></main><label>Any channel <select></select></label><div id="chosen" class="plot"></div>',
        *(f"<script>{script}</script>" for script in scripts),
        "</body></html>\n",
    ]
    path.write_text("\n".join(page), encoding="utf-8", errors="replace")


def _metrics(runs: Sequence[Run]) -> str:
    heads = (f'<th style="color:{colour}">{escape(run.name)}</th>' for run, colour in zip(runs, COLOURS, strict=False))
    rows = [f"<tr><th></th>{''.join(heads)}</tr>"]
    for name in dict.fromkeys(name for run in runs for name in run.result.metrics):
        cells = (escape(run.result.metric_text(name)) if name in run.result.metrics else "" for run in runs)
        rows.append(f"<tr><th>{escape(name.replace('_', ' '))}</th>{''.join(f'<td>{c}</td>' for c in cells)}</tr>")
    return f"<table>{''.join(rows)}</table>"
