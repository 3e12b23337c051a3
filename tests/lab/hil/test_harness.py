import os
import signal
import socket
import threading
import tracemalloc
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest

from fmuvehicle.lab.hil import loop, spool, timing
from fmuvehicle.lab.hil.callback import CallbackController
from fmuvehicle.lab.hil.free_run import FreeRun
from fmuvehicle.lab.hil.harness import Harness
from fmuvehicle.lab.hil.loop import Rig
from fmuvehicle.lab.manoeuvres.loading import load_manoeuvre
from fmuvehicle.lab.manoeuvres.running import run_manoeuvre
from tests.lab.logs import read_log

LOCK_STEP = Rig(paced=False)


@pytest.fixture
def sedan(exported):
    return exported("sedan")


@pytest.fixture
def callback(tmp_path):
    def write(body, reads=("vx",), writes=("brake_torque_fl",)):
        path = tmp_path / "mine.py"
        path.write_text(f"READS, WRITES = {reads!r}, {writes!r}\ndef control(time, *values):\n    {body}\n")
        return path

    return write


@pytest.mark.parametrize("name", ["double-lane-change", "split-friction-braking"])
def test_a_controller_that_passes_the_drivers_wishes_on_changes_nothing(sedan, name):
    inputs = ["rack_displacement", "drive_torque_rl", "brake_torque_fr", "spring_scale_fl"]
    harness = Harness(CallbackController(lambda _, *wishes: wishes, inputs, inputs), LOCK_STEP)
    manoeuvre = load_manoeuvre(name)
    alone, in_loop = run_manoeuvre(sedan, manoeuvre), run_manoeuvre(sedan, manoeuvre, player=harness)
    np.testing.assert_allclose(in_loop.time, alone.time)
    # The last row is not sent to the controller.
    for channel in alone.channels:
        np.testing.assert_allclose(in_loop[channel][:-1], alone[channel][:-1], 1e-6, 1e-5, err_msg=channel)
    assert in_loop.metrics == pytest.approx(alone.metrics, rel=1e-6)


def test_an_answer_acts_in_the_step_that_follows_its_measurement(sedan):
    seen = []

    def control(time, spin):
        seen.append(spin)
        return [500.0 * (time > 0.5995)]

    harness = Harness(CallbackController(control, ["wheel_speed_fl"], ["drive_torque_fl"]), LOCK_STEP)
    log = run_manoeuvre(sedan, FreeRun(duration=0.7, interval=0.001), {"initial_speed": 10}, harness)
    assert seen == log["wheel_speed_fl"][:-1].tolist()
    assert log["drive_torque_fl"].tolist() == [0] * 600 + [500] * 101
    assert not log["driver_drive_torque_fl"].any()
    assert np.flatnonzero(np.diff(seen) > 0.05)[0] in (600, 601)


def test_the_controller_sees_the_same_whether_a_step_is_logged_or_not(sedan):
    def run(interval):
        seen, reads = [], ["yaw_rate", "rack_displacement", "vx", "yaw_rate"]
        harness = Harness(CallbackController(lambda *values: seen.append(values) or [], reads, []), LOCK_STEP)
        manoeuvre = load_manoeuvre("j-turn", {"rack": 0.002, "interval": interval})
        return run_manoeuvre(sedan, manoeuvre, player=harness), np.array(seen), reads

    (dense, all_seen, reads), (sparse, seen, _) = run(0.001), run(0.01)
    np.testing.assert_array_equal(all_seen, np.column_stack([dense.time, *(dense[name] for name in reads)])[:-1])
    np.testing.assert_array_equal(seen[: len(all_seen)], all_seen)
    np.testing.assert_array_equal(sparse["ay"], dense["ay"][::10])
    assert np.ptp(seen[:, 2]) == pytest.approx(0.002)


def test_a_silent_controller_leads_to_the_safe_state_until_it_answers_again(sedan):
    def control(time):
        return None if 0.1005 < time < 0.1995 else [1.0, 2.0]

    rig = Rig(paced=False, timeout=0.02, safe={"brake_torque_fr": 900.0})
    harness = Harness(CallbackController(control, [], ["brake_torque_fl", "brake_torque_fr"]), rig)
    log = run_manoeuvre(sedan, FreeRun(duration=0.3, interval=0.001), {"brake_torque_fl": 30.0}, harness)
    assert log["brake_torque_fl"].tolist() == [1] * 121 + [30] * 79 + [1] * 101
    assert log["brake_torque_fr"].tolist() == [2] * 121 + [900] * 79 + [2] * 101
    assert harness.outcome.safe_steps == 79


def test_deadlines_are_absolute_so_that_a_stall_is_made_up_for(sedan, monkeypatch):
    now, starts = [0], []

    def clock():
        now[0] += 1000
        return now[0]

    def sleep(seconds):
        now[0] += round(seconds * 1e9) + 50_000

    def control(time):
        starts.append(now[0])
        now[0] += 5_500_000 * (len(starts) == 100)
        return []

    for module in loop, timing:
        monkeypatch.setattr(module, "perf_counter_ns", clock)
    monkeypatch.setattr(timing, "sleep", sleep)
    harness = Harness(CallbackController(control, [], []), Rig())
    run_manoeuvre(sedan, FreeRun(duration=0.6), player=harness)
    outcome = harness.outcome
    assert np.flatnonzero(np.array(starts) - np.arange(1, 601) * 10**6 > 2000).tolist() == [100, 101, 102, 103, 104]
    assert outcome.wall_time == pytest.approx(0.6, abs=5e-6)
    assert outcome.wall_time - outcome.idle_time == pytest.approx(0.0055, abs=0.002)
    assert (outcome.timing.step_time.count, outcome.timing.overruns.count) == (600, 5)
    assert outcome.timing.step_time.worst == pytest.approx(5.5e-3, rel=0.01)
    assert outcome.timing.jitter.worst == pytest.approx(4.5e-3, rel=0.01)


@pytest.mark.skipif(not hasattr(os, "sched_setscheduler"), reason="only some systems have real-time priorities")
@pytest.mark.parametrize("allowed", [True, False])
def test_priority_is_asked_for_and_given_back(cli, sedan, monkeypatch, allowed):
    policies = []

    def set_scheduler(_, policy, __):
        if not allowed:
            raise PermissionError
        policies.append(policy)

    monkeypatch.setattr(os, "sched_setscheduler", set_scheduler)
    status, out, _ = cli("hil", sedan, "--option", "duration=0.05")
    assert status == 0
    assert f"paced, {'with' if allowed else 'without'} real-time priority" in out
    assert all(word in out for word in ("50 steps", "Step time", "Jitter", "Overruns", "median", "99.9 %", "worst"))
    assert policies == [os.SCHED_FIFO, os.sched_getscheduler(0)] * allowed


def test_memory_does_not_grow_with_the_run(sedan):
    sizes = []

    def control(time):
        if time in (1.0, 12.0):
            sizes.append(tracemalloc.get_traced_memory()[0])
        return []

    tracemalloc.start()
    try:
        run_manoeuvre(sedan, FreeRun(duration=12.01), player=Harness(CallbackController(control, [], []), LOCK_STEP))
    finally:
        tracemalloc.stop()
    # One number a step would be 350 kB, and the rows 1 MB.
    assert sizes[1] - sizes[0] < 200_000


def test_a_stalled_disk_drops_rows_and_does_not_hold_up_the_loop():
    released = threading.Event()

    class Stalled(BytesIO):
        def write(self, block):
            released.wait()
            raise OSError

    rows = spool.Spool(Stalled(), 2, may_wait=False)
    for _ in range(100):
        rows.add(np.ones((3, 2)).tobytes())
    released.set()
    written, dropped = rows.finish()
    assert (len(written), dropped) == (0, 300)


def test_ctrl_c_leaves_a_whole_log(cli, sedan, callback):
    body = "import signal; time > 0.7765 and signal.raise_signal(signal.SIGINT); return [time]"
    options = "--option", "duration=3600", "--option", "interval=0.001", "--lock-step"
    handler = signal.getsignal(signal.SIGINT)
    status, out, _ = cli("hil", sedan, "--callback", callback(body), *options, "-o", "log.csv")
    log = read_log("log.csv")
    assert (status, out.split()[0]) == (130, "778")
    np.testing.assert_allclose(log["time"], np.arange(779) / 1000)
    np.testing.assert_allclose(log["brake_torque_fl"][:-1], log["time"][:-1])
    assert sorted(os.listdir()) == ["log.csv", "mine.py"]
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_callback_that_raises_is_named_and_leaves_the_log_so_far(cli, sedan, callback):
    status, _, err = cli(
        "hil", sedan, "--callback", callback("return [1 / (time < 0.3)]"), "--lock-step", "-o", "a.csv"
    )
    assert status == 2
    assert "mine.py: line 3: raised ZeroDivisionError" in err
    assert read_log("a.csv")["time"][-1] == 0.29


def test_an_fmu_that_fails_leaves_the_log_so_far(cli, sedan, callback):
    script = callback("return [1 - 2 * (time > 0.3)]", writes=("spring_scale_fl",))
    status, _, err = cli("hil", sedan, "--callback", script, "--lock-step", "-o", "a.csv")
    assert status == 2
    assert "spring_scale_fl" in err
    assert read_log("a.csv")["time"][-1] == 0.3


def test_a_manoeuvre_prints_its_metrics_and_has_a_report(cli, sedan):
    status, out, _ = cli("hil", sedan, "braking", "--lock-step", "-o", "stop.html")
    page = Path("stop.html").read_text(encoding="utf-8")
    assert f"{sedan.name}: braking, in the loop" in page and '<section id="replay">' in page
    expected = cli("simulate", sedan, "braking")[1].splitlines()[0]
    assert status == 0
    assert expected.startswith("stopping_distance") and expected in out


@pytest.mark.parametrize(
    ("script", "arguments", "words"),
    [
        ({"reads": ("yawrate",)}, [], "Did you mean yaw_rate?"),
        ({"writes": ("vx",)}, [], "neither an input nor a tunable parameter"),
        ({"writes": ("brake_torque_fl",) * 2}, [], "written twice"),
        ({"writes": "brake_torque_fl"}, [], "WRITES: must be a list"),
        ({"body": "return [1, 2]"}, [], "return a list of 1 finite numbers"),
        ({"body": "return [float('nan')]"}, [], "return a list of 1 finite numbers"),
        ({"body": "return ("}, [], "SyntaxError"),
        ({}, ["--safe", "brake_torque_fr=0"], "is not written by the controller"),
        ({}, ["--safe", "brake_torque_fl"], "--safe: brake_torque_fl: needs a name and a number"),
        ({}, ["--timeout", "nan"], "must be above 0"),
        ({}, ["--option", "duration=1e9"], "duration"),
        ({}, ["-o", "log.txt"], "no known extension"),
        ({}, ["-o", "nowhere/log.csv"], "cannot be written"),
    ],
)
def test_mistakes_are_named(cli, sedan, callback, script, arguments, words):
    path = callback(**{"body": "return [0]"} | script)
    status, _, err = cli("hil", sedan, "--lock-step", "--callback", path, "-o", "log.csv", *arguments)
    assert status == 2
    assert words in err
    assert os.listdir() == ["mine.py"]


def test_a_callback_and_a_controller_exclude_each_other(cli, sedan, callback):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        both = "--callback", callback("return [0]"), "--controller", peer.getsockname()[1]
        status, _, err = cli("hil", sedan, "--lock-step", *both, "-o", "log.csv")
    assert (status, os.listdir()) == (2, ["mine.py"])
    assert "give one of them" in err
