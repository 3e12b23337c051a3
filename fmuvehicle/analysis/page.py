"""A study as one HTML page, which needs no network."""

import math
from html import escape
from pathlib import Path

import numpy as np
from plotly import graph_objects, subplots
from plotly.colors import qualitative

from fmuvehicle.analysis.study import Quantity, Study, Sweep
from fmuvehicle.output.pages import plot, write_page

FROM_SI = {"°": 180 / math.pi, "mm": 1e3, "%": 100.0}
PLOTS_ACROSS = 3
PLOT_HEIGHT = 290  # pixels
LEAST_SPAN = 0.01  # of an axis, in its own unit, so that rounding noise is not blown up to fill a plot


def write_plots(study: Study, path: Path) -> None:
    sections = [
        f"<h2>{escape(sweep.name.replace('_', ' ').capitalize())}</h2><p>{escape(sweep.explanation)}</p>"
        + plot(_figure(study, sweep))
        for sweep in study.sweeps
    ]
    write_page(path, study.title, "".join(sections))


def _figure(study: Study, sweep: Sweep) -> graph_objects.Figure:
    curves, along = sweep.curves, study.quantities[sweep.along]
    keys = [key for key in sweep.plotted if any(np.isfinite(columns[key]).any() for columns in curves.values())]
    across, down = min(len(keys), PLOTS_ACROSS), math.ceil(len(keys) / PLOTS_ACROSS)
    figure = subplots.make_subplots(down, across, horizontal_spacing=0.08, vertical_spacing=0.25 / down)
    for place, key in enumerate(keys):
        cell, quantity = {"row": place // across + 1, "col": place % across + 1}, study.quantities[key]
        values = [_shown(quantity, columns[key]) for columns in curves.values()]
        for index, (name, columns) in enumerate(curves.items()):
            # Every other line is dashed, so that one which lies on its neighbour can be seen.
            line = {"color": qualitative.D3[index % len(qualitative.D3)], "dash": ("solid", "dash")[index % 2]}
            x, y = _shown(along, columns[sweep.along]), values[index]
            trace = graph_objects.Scatter(x=x, y=y, mode="lines", line=line, name=escape(name), legendgroup=name)
            figure.add_trace(trace.update(showlegend=not place), **cell)
        figure.update_xaxes(title_text=_heading(along), **cell)
        figure.update_yaxes(title_text=_heading(quantity), **cell)
        low, high = np.nanmin(np.concatenate(values)), np.nanmax(np.concatenate(values))
        if high - low < LEAST_SPAN:
            figure.update_yaxes(range=[low - LEAST_SPAN, high + LEAST_SPAN], **cell)
    return figure.update_layout(template="plotly_white", height=PLOT_HEIGHT * down + 90, margin={"t": 40})


def _shown(quantity: Quantity, values: np.ndarray) -> np.ndarray:
    return values * FROM_SI.get(quantity.unit, 1.0)


def _heading(quantity: Quantity) -> str:
    return f"{quantity.label} ({quantity.unit})" if quantity.unit else quantity.label
