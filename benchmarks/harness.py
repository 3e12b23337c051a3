"""The cost, pacing and memory of the hardware-in-the-loop harness. Run it on a quiet Linux computer."""

import argparse
import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from time import perf_counter, perf_counter_ns, process_time

import numpy as np

from fmuvehicle.cli.exports import fmu_of
from fmuvehicle.lab.fmu import Fmu
from fmuvehicle.lab.hil.callback import CallbackController
from fmuvehicle.lab.hil.controller import Controller
from fmuvehicle.lab.hil.free_run import FreeRun
from fmuvehicle.lab.hil.harness import Harness, Outcome
from fmuvehicle.lab.hil.loop import Rig
from fmuvehicle.lab.hil.summary import TIMING_HEADING, summary, timing_line
from fmuvehicle.lab.hil.timing import Timing, real_time_priority, wait_until
from fmuvehicle.lab.hil.udp import UdpController
from fmuvehicle.lab.manoeuvres.loading import load_manoeuvre
from fmuvehicle.lab.manoeuvres.running import run_manoeuvre

ABS = Path(__file__).resolve().parents[1] / "examples" / "hil" / "anti_lock.py"
START = {"initial_speed": 20.0}
LOCK_STEP = Rig(paced=False)
COSTED_TIME = 50.0  # s


@contextmanager
def example_abs() -> Iterator[UdpController]:
    with subprocess.Popen([sys.executable, ABS, "--port", "0"], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        try:
            with UdpController(process.stdout.readline().split()[-1]) as controller:
                yield controller
        finally:
            process.kill()


def free_run(fmu: Path, controller: Controller, rig: Rig, duration: float) -> Outcome:
    harness = Harness(controller, rig)
    run_manoeuvre(fmu, FreeRun(duration=duration), START, harness)
    assert harness.outcome
    return harness.outcome


def cost(path: Path) -> None:
    """CPU time leaves out the controller's process, and takes in the log's thread and the loading of the FMU."""
    with Fmu(path, START) as fmu:
        fmu.start()
        began = process_time()
        fmu.step(COSTED_TIME)
        own = (process_time() - began) / COSTED_TIME * fmu.step_size
    print(f"{'Mean of a step in lock-step [µs]':36}{'CPU':>8}{'added':>8}{'wall':>8}")
    print(f"{'The FMU alone':36}{own * 1e6:8.2f}")
    with example_abs() as udp:
        zeros = [0.0] * len(udp.writes)
        callback = CallbackController(lambda *_: zeros, udp.reads, udp.writes)
        for name, controller in ("no controller", Controller()), ("an empty callback", callback), ("the ABS, UDP", udp):
            began = process_time()
            outcome = free_run(path, controller, LOCK_STEP, COSTED_TIME)
            spent = (process_time() - began) / outcome.steps
            figures = spent, spent - own, outcome.wall_time / outcome.steps
            print(f"{'Harness with ' + name:36}" + "".join(f"{figure * 1e6:8.2f}" for figure in figures))
    print(f"{'Python sockets alone, to an echo':36}{bare_exchange() * 1e6:8.2f}")


def bare_exchange(count: int = 20_000) -> float:
    """The CPU time to send a packet to another process and to wait for it, which no harness can avoid."""
    with socket.socket(type=socket.SOCK_DGRAM) as near, socket.socket(type=socket.SOCK_DGRAM) as far:
        far.bind(("127.0.0.1", 0))
        near.connect(far.getsockname())
        echo = f"import socket; far = socket.socket(fileno={far.fileno()})\nwhile 1: far.sendto(*far.recvfrom(256))"
        with subprocess.Popen([sys.executable, "-c", echo], pass_fds=[far.fileno()]) as process:
            began = process_time()
            for _ in range(count):
                near.send(bytes(64))
                near.recv(256)
            process.kill()
            return (process_time() - began) / count


def pacing(fmu: Path, duration: float, priority: bool) -> None:
    with example_abs() as udp:
        outcome = free_run(fmu, udp, Rig(priority=priority), duration)
    print("With the ABS over UDP:", *summary(outcome), sep="\n")
    period = outcome.timing.period_ns
    print(f"End error: {(outcome.wall_time - outcome.steps * period * 1e-9) * 1e3:.3f} ms\n")

    empty, delays = Timing(period * 1e-9), np.zeros(outcome.steps, np.int64)
    with real_time_priority(priority):
        deadline = perf_counter_ns()
        for step in range(outcome.steps):
            deadline += period
            delays[step] = wait_until(deadline) - deadline
    empty.add(np.zeros_like(delays), delays)
    print("An empty loop:", TIMING_HEADING, timing_line("Jitter", empty.jitter), sep="\n")
    print(timing_line("Overruns", empty.overruns), f"End error: {delays[-1] * 1e-6:.3f} ms", sep="\n")


def open_loop(fmu: Path) -> None:
    manoeuvre = load_manoeuvre("swept-sine", {"rack": 0.002})
    in_loop = partial(run_manoeuvre, fmu, manoeuvre, player=Harness(Controller(), LOCK_STEP))
    for name, run in ("simulate", partial(run_manoeuvre, fmu, manoeuvre)), ("hil --lock-step", in_loop):
        began = perf_counter()
        simulated = run().time[-1]
        factor = simulated / (perf_counter() - began)
        print(f"A swept sine of {simulated:.0f} s by {name}, with loading and metrics: {factor:.0f} times real time")


def memory(fmu: Path, duration: float) -> None:
    sizes: list[float] = []

    def watch(time: float) -> list[float]:
        if time >= (len(sizes) + 1) * (duration - 0.01) / 6:
            sizes.append(int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6)
        return []

    rows = len(free_run(fmu, CallbackController(watch, [], []), LOCK_STEP, duration).log.time)
    print(
        f"Resident memory after each sixth of {duration:g} s, logging {rows} rows [MB]:", *(f"{s:.1f}" for s in sizes)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="sedan", help="a vehicle with four wheels, or its FMU")
    parser.add_argument("--paced", type=float, default=60, help="seconds of the paced run, and of the empty loop")
    parser.add_argument("--long", type=float, default=3600, help="simulated seconds over which memory is watched")
    parser.add_argument("--no-priority", action="store_true", help="do not ask for real-time priority")
    options = parser.parse_args()
    with fmu_of(options.model) as fmu:
        cores = os.sched_getaffinity(0)
        for allowed in {min(cores)}, cores:
            os.sched_setaffinity(0, allowed)
            print(f"Harness and controller on {len(allowed)} of {len(cores)} cores:")
            cost(fmu)
            print()
        pacing(fmu, options.paced, not options.no_priority)
        print()
        open_loop(fmu)
        memory(fmu, options.long)


if __name__ == "__main__":
    main()
