"""Draw the pictures of docs/validation.md and docs/joint-loads.md, and print their figures. --quick keeps none.

It needs Project Chrono's runs in ../shared/reference, beside the project.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from measure import FOLDER, build, print_table, run_parts

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT))


from tests.reference_runs import CASES, JOINT_LOADS, Case, chrono, differences, drive, half_sines  # noqa: E402

UNITS = {"yaw_rate": "rad/s", "ay": "m/s²", "az": "m/s²", "roll": "rad", "pitch": "rad", "wheel_travel_fl": "m"}
PLOTTED = {
    "jturn": ["yaw_rate", "ay", "roll", "wheel_travel_fl", "tire_fy_fr", "tie_rod_force_fr"],
    "sine": ["yaw_rate", "ay", "roll", "wheel_travel_fl", "tire_fz_rl", "upper_ball_force_fl"],
    "bumps": ["az", "pitch", "roll", "wheel_travel_fl", "tire_fz_fl", "lower_ball_force_fl"],
}


def draw(name, curves, labels, quick, start=0.0):
    figure, axes = plt.subplots(
        len(labels) // 3, 3, figsize=(11, 2.6 * len(labels) / 3), sharex=True, layout="constrained"
    )
    for axis, (channel, label) in zip(axes.flat, labels.items(), strict=True):
        for legend, (run, style) in curves.items():
            shown = run["time"] >= start
            axis.plot(run["time"][shown], run[channel][shown], label=legend, **style)
        axis.set_title(label, fontsize=10)
        axis.grid(alpha=0.3)
    figure.supxlabel("time, s", fontsize=10)
    if len(curves) > 1:
        axes.flat[0].legend(fontsize=9)
    figure.savefig((Path(FOLDER.name) if quick else ROOT / "docs" / "images") / f"{name}.png", dpi=80)


def worst(found):
    channel = max(found, key=found.get)
    return f"{100 * found[channel]:.2f} % ({channel})"


def against_chrono(quick):
    paths, rows = {method: build(method=method)[0] for method in ("afm", "gcp", "implicit")}, []
    for name, case in list(CASES.items())[: 1 if quick else None]:
        truth, runs = (
            chrono(ROOT.parent / "shared" / "reference", name),
            {m: drive(path, case) for m, path in paths.items()},
        )
        motion = [worst(differences(run, truth, case.channels)) for run in runs.values()]
        loads = [
            worst(differences(run, truth, JOINT_LOADS, lambda errors: np.abs(errors).mean())) for run in runs.values()
        ]
        rows.append(
            (name, "motion", f"{case.bound:.0%}", *motion, worst(differences(runs["afm"], runs["gcp"], case.channels)))
        )
        rows.append((name, "joint loads", "2%", *loads, ""))
        curves = {"Project Chrono": (truth, {"color": "0.75", "linewidth": 4})}
        curves |= {
            "gcp": (runs["gcp"], {"linewidth": 1.2}),
            "afm": (runs["afm"], {"linewidth": 1.2, "linestyle": "--"}),
        }
        draw(
            name,
            curves,
            {channel: f"{channel}, {UNITS.get(channel, 'N')}" for channel in PLOTTED[name]},
            quick,
            start=1.0,
        )
    print_table("The worst channel", ("case", "of", "bound", *paths, "afm from gcp"), rows)


def strut_loads(quick):
    case = Case(10.0, 1.0, [], road=lambda wheel, x: half_sines(x, [2.5], 1.0, 0.015))
    run = drive(build("hatchback")[0], case, every=1)
    units = {"f": "N", "m": "N m"}
    labels = {
        f"strut_slide_{kind}{axis}_fl": f"strut_slide_{kind}{axis}_fl, {unit}"
        for kind, unit in units.items()
        for axis in "xyz"
    }
    draw("strut-loads", {"hatchback": (run, {})}, labels, quick)


if __name__ == "__main__":
    run_parts(__doc__, against_chrono, strut_loads)
