"""The command line. Each command is a function in the module of its name.

Commands import heavy packages inside their functions, so that --help answers at once.
"""

import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import typer

from fmuvehicle.description.errors import InputError, InputWarning

COMMANDS = "build", "new", "check", "kinematics", "tire", "road", "simulate", "hil", "sweep", "bench"
USER_ERROR = 2


def application() -> typer.Typer:
    app = typer.Typer(
        help="Multibody vehicle models as FMI 2.0 FMUs.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in COMMANDS:
        app.command(name)(getattr(importlib.import_module(f"{__name__}.{name}"), name))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    # The matrices here are small: threads only spin, and on a busy computer they slow an export severalfold.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    show = warnings.showwarning

    def show_plainly(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            print(f"warning: {message}", file=sys.stderr)
        else:
            show(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.showwarning = show_plainly
        try:
            application()(arguments, prog_name="fmuvehicle")
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(USER_ERROR)
