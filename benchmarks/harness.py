"""The cost, pacing and memory of the hardware-in-the-loop harness. It takes about three minutes, on Linux."""

import os
import subprocess
import sys
from contextlib import contextmanager
from ctypes import c_double, c_int
from functools import cache
from pathlib import Path
from time import perf_counter, perf_counter_ns
from timeit import repeat

import numpy as np
from measure import build, print_table, run_parts

from fmuvehicle.lab.fmu import Fmu
from fmuvehicle.lab.hil.callback import CallbackController
from fmuvehicle.lab.hil.controller import Controller
from fmuvehicle.lab.hil.free_run import FreeRun
from fmuvehicle.lab.hil.harness import Harness
from fmuvehicle.lab.hil.loop import Rig
from fmuvehicle.lab.hil.summary import summary
from fmuvehicle.lab.hil.timing import Timing, real_time_priority, wait_until
from fmuvehicle.lab.hil.udp import UdpController
from fmuvehicle.lab.manoeuvres.loading import load_manoeuvre
from fmuvehicle.lab.manoeuvres.running import run_manoeuvre

ABS = Path(__file__).resolve().parents[1] / "examples" / "hil" / "anti_lock.py"
START = {"initial_speed": 20.0}
LOCK_STEP, PACED = Rig(paced=False), Rig(priority=True)
STEP = 0.001


@cache
def sedan():
    return build("sedan")[0]


@contextmanager
def example_abs():
    with subprocess.Popen([sys.executable, ABS, "--port", "0"], stdout=subprocess.PIPE, text=True) as process:
        try:
            with UdpController(process.stdout.readline().split()[-1]) as controller:
                yield controller
        finally:
            process.kill()


def free_run(controller, rig, duration):
    harness = Harness(controller, rig)
    run_manoeuvre(sedan(), FreeRun(duration=duration), START, harness)
    return harness.outcome


def cost(quick):
    """All of the loop's time but its waits for the answers, with the FMU's own taken off."""
    duration, cores, rows = 0.5 if quick else 50.0, os.sched_getaffinity(0), []
    with Fmu(sedan(), START) as fmu:
        fmu.start()
        own = min(repeat(lambda: fmu.step(duration / 10), number=1, repeat=10)) / (duration / 10) * STEP
    with example_abs() as udp:
        zeros = [0.0] * len(udp.writes)
        callback = CallbackController(lambda *_: zeros, udp.reads, udp.writes)
        for name, controller in (
            ("none", Controller()),
            ("an empty callback", callback),
            ("the example ABS, over UDP", udp),
        ):
            outcome = free_run(controller, LOCK_STEP, duration)
            added = (outcome.wall_time - outcome.idle_time) / outcome.steps - own
            rows.append((name, 1e6 * added, 1e6 * outcome.wall_time / outcome.steps))
    title = f"In lock-step on {len(cores)} cores, where the FMU's step takes {1e6 * own:.2f} µs"
    print_table(title, ("controller", "the harness adds, µs", "a whole step with the controller, µs"), rows)


def paced_loop(work, duration):
    """The timing of a loop that only waits for each deadline and works, and how late it ends."""
    timing, (step_times, delays) = Timing(STEP), np.zeros((2, round(duration / STEP)), np.int64)
    with real_time_priority(True):
        deadline = perf_counter_ns()
        for step in range(len(delays)):
            deadline += timing.period_ns
            began = wait_until(deadline)
            work(step * STEP)
            step_times[step], delays[step] = perf_counter_ns() - began, began - deadline
    timing.add(step_times, delays)
    return timing, (delays[-1] + step_times[-1]) * 1e-9


def pacing(quick):
    duration = 0.2 if quick else 60.0
    with example_abs() as udp:
        outcome = free_run(udp, PACED, duration)
    alone = free_run(Controller(), PACED, duration / 4)
    runs = {
        "the harness, with the ABS over UDP": (outcome.timing, outcome.wall_time - outcome.steps * STEP),
        "an empty loop": paced_loop(lambda time: None, duration),
        "the harness, with no controller": (alone.timing, alone.wall_time - alone.steps * STEP),
    }
    with Fmu(sedan(), START) as fmu:
        advance = fmu.start().bare("fmi2DoStep", c_double, c_double, c_int)
        runs["fmi2DoStep alone"] = paced_loop(lambda time: advance(time, STEP, 1), duration / 4)
    rows = [
        (
            name,
            timing.step_time.count,
            1e6 * timing.step_time.percentile(50),
            timing.overruns.count,
            1e3 * timing.jitter.percentile(99.9),
            1e3 * timing.jitter.worst,
            1e3 * late,
        )
        for name, (timing, late) in runs.items()
    ]
    header = "", "steps", "median step, µs", "overruns", "jitter: 99.9 %, ms", "worst, ms", "ends late by, ms"
    print_table("Paced", header, rows)
    print("", *summary(outcome), sep="\n")


def open_loop(quick):
    rows = []
    for name, options in ("swept-sine", {"rack": 0.002}), ("j-turn", {"rack": 0.002}), ("j-turn", {}):
        manoeuvre, path, began = load_manoeuvre(name, options), sedan(), perf_counter()
        simulated = run_manoeuvre(path, manoeuvre).time[-1]
        rows.append(
            (name, "given" if options else "found by trial runs", simulated, simulated / (perf_counter() - began))
        )
    print_table("Open loop, with loading and metrics", ("manoeuvre", "amplitude", "s", "times real time"), rows)


def memory(quick):
    duration, sizes = 6.0 if quick else 3600.0, []

    def watch(time):
        if time >= (len(sizes) + 1) * (duration - 0.01) / 6:
            sizes.append(int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6)
        return []

    count = len(free_run(CallbackController(watch, [], []), LOCK_STEP, duration).log.time)
    rows = [(f"{number * duration / 6:g}", f"{size:.1f}") for number, size in enumerate(sizes, 1)]
    print_table(f"Resident memory, while {count} rows are logged", ("simulated s", "MB"), rows)


if __name__ == "__main__":
    run_parts(__doc__, cost, pacing, open_loop, memory)
