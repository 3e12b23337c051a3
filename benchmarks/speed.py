"""Time every bundled vehicle and method in one run, beside MuJoCo and a lumped model. It takes about six minutes."""

import time
from pathlib import Path

import numpy as np
from measure import CRUISING, FOLDER, build, print_table, run_parts, slalom
from mujoco_linkage import mujoco_step_time

import fmuvehicle
from fmuvehicle.lab.fmu import Channels, Fmu
from fmuvehicle.lab.timing import time_steps

WHEELS = "fl", "fr", "rl", "rr"
COLUMNS = "mean, µs", "99.9 %, µs", "worst, µs", "of MuJoCo"
PLAIN = "hmmwv", "sedan", "hatchback", "pickup", "formula", "truck6x6", "quarter_car"


def figures(timing, mujoco):
    share = timing.mean_step / mujoco
    tail = 1e6 * np.percentile(timing.step_times, [99.9, 100])
    return 1e6 * timing.mean_step, *tail, f"1/{1 / share:.1f}" if share < 1 else f"{share:.2f}"


def lumped_step_time(steps=2000):
    """The 29-state model of commonroad-vehicle-models, in Python, with one evaluation a step like ours."""
    from vehiclemodels.init_mb import init_mb
    from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
    from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb

    parameters = parameters_vehicle2()
    state, start = init_mb([0, 0, 0.01, 60 / 3.6, 0, 0, 0], parameters), time.perf_counter()
    for _ in range(steps):
        state = [
            x + 0.001 * rate for x, rate in zip(state, vehicle_dynamics_mb(state, [0, 0], parameters), strict=True)
        ]
    return (time.perf_counter() - start) / steps


def headline(quick):
    mujoco = mujoco_step_time(repeats=1 if quick else 5)
    rows = [("MuJoCo, the same linkage without tires", 1e6 * mujoco, "", "", "1")]
    lumped = lumped_step_time()
    rows.append(("commonroad-vehicle-models, lumped, in Python", 1e6 * lumped, "", "", f"{lumped / mujoco:.2f}"))
    rows += [(f"hmmwv, {method}", *figures(slalom(build(method=method)[0]), mujoco)) for method in ("afm", "gcp")]
    print_table("The whole fmi2DoStep", ("model", *COLUMNS), rows)


def vehicles(quick):
    mujoco = mujoco_step_time(repeats=1 if quick else 5)
    cases = [(name, {"method": method}) for name in PLAIN for method in ("afm", "gcp", "baumgarte")]
    cases += [("hmmwv", {"method": method}) for method in ("conventional", "implicit")]
    cases += [
        (name, {})
        for name in ("hmmwv_flexible", "hatchback_flexible", "sedan_powertrain", "sedan_bushed", "hmmwv_bushed")
    ]
    cases.append(("hmmwv_bushed", {"jacobian": "renewed"}))

    def row(name, options):
        path, model = build(name, joint_loads=False, **options)
        method = model.vehicle.solver.method + ", Jacobian renewed" * ("jacobian" in options)
        return name, method, *figures(slalom(path, steps=2000, repeats=40), mujoco)

    print_table(
        "Every vehicle and method",
        ("vehicle", "method", *COLUMNS),
        (row(*case) for case in cases[: 1 if quick else None]),
    )


def conditions(quick):
    path = build()[0]

    def held(start, family, value, steps):
        names = [f"{family}_{wheel}" for wheel in WHEELS]
        return time_steps(path, start, names, np.full((steps, 4), value), repeats=1 if quick else 15).mean_step

    with Fmu(path) as fmu:
        loads = [name for name, variable in fmu.variables.items() if variable.description.startswith("Joint load")]
    times = {
        "cruising": held(CRUISING, "brake_torque", 0.0, 5000),
        "standing still, for a minute": held({}, "brake_torque", 1000.0, 60_000),
        "braked to a stop, then standing for a minute": held({"initial_speed": 5.0}, "brake_torque", 1000.0, 60_000),
        "sliding on locked wheels": held({"initial_speed": 40.0}, "brake_torque", 5000.0, 5000),
        "airborne": held(CRUISING, "road_height", -1000.0, 5000),
        f"cruising, and reading all {len(loads)} joint loads": slalom(path, output_names=loads).mean_cycle,
    }
    rows = [(name, 1e6 * mean, mean / times["cruising"]) for name, mean in times.items()]
    print_table("The HMMWV with afm, by what it does", ("condition", "mean, µs", "of cruising"), rows)


def roads(quick):
    folder, random = Path(FOLDER.name), np.random.default_rng(0)
    along = np.arange(0, 5000, 5.0 if quick else 0.05)
    profile = np.column_stack([along, np.cumsum(2e-4 * random.standard_normal((len(along), 2)), axis=0)])
    np.savetxt(folder / "profile.csv", profile, "%.5f", ",", header="x,left,right", comments="")
    curved = Path(__file__).resolve().parents[2] / "shared/reference/roads/handmade_curved_banked_sloped.crg"
    cases = {"none": None, "5 km two-track profile": folder / "profile.csv"}
    cases |= {"curved OpenCRG": curved} if curved.exists() and not quick else {}
    paths = {name: build(road=road, joint_loads=False)[0] for name, road in cases.items()}
    times = {
        name: slalom(path, {"initial_speed": 1.0 if "CRG" in name else 16.7}).mean_step for name, path in paths.items()
    }
    print_table(
        "Built-in roads",
        ("road", "mean, µs", "of none"),
        [(name, 1e6 * t, t / times["none"]) for name, t in times.items()],
    )


def through_fmpy(path, steps=20_000):
    with Fmu(path, CRUISING) as fmu:
        rack, outputs = Channels(fmu.start(), ["rack_displacement"]), Channels(fmu, ["yaw_rate", "ay"])
        start = time.perf_counter()
        for _ in range(steps):
            rack.write()
            fmu.step(0.001)
            outputs.read()
        return (time.perf_counter() - start) / steps


def callers(quick):
    path = build()[0]
    alone = slalom(path, output_names=["yaw_rate", "ay"])
    times = {
        "C": alone.mean_cycle,
        "fmpy": through_fmpy(path),
        "fmpy, the Python FMU": through_fmpy(build(runtime="python")[0]),
    }
    print_table("Set one input, step, read two outputs", ("from", "µs"), [(name, 1e6 * t) for name, t in times.items()])
    vehicle = fmuvehicle.Vehicle("hmmwv")
    rows = [("one FMU, from C", 1e-6 / alone.mean_cycle, 1.0)]
    for threads, count, duration in [(2, 4, 1.0)] if quick else [(1, 4, 600.0), (2, 4, 600.0), (2, 40, 60.0)]:
        rack = {"rack_displacement": 0.003 * np.sin(np.pi * np.arange(0, duration, vehicle.step_size))}
        parameters, elapsed = CRUISING | {"payload_mass": np.linspace(0, 300, count)}, []
        for _ in range(4):
            start = time.perf_counter()
            vehicle.run_batch(
                duration, parameters=parameters, inputs=rack, outputs=["yaw_rate", "ay"], every=10, threads=threads
            )
            elapsed.append(time.perf_counter() - start)
        rate = count * duration / vehicle.step_size / min(elapsed)
        rows.append((f"{count} runs of {duration:g} s, threads={threads}", 1e-6 * rate, rate * alone.mean_cycle))
    print_table("Batches, with their settling", ("", "million steps a second", "of one FMU"), rows)


if __name__ == "__main__":
    run_parts(__doc__, headline, conditions, roads, callers, vehicles)
