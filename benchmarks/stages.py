"""Where the HMMWV's step goes: operations and time by stage, and the floor that the processor sets.

Each row compiles the step as far as that stage, and gives what the stage adds. A vector operation serves all corners.
"""

import time
from collections import Counter

import casadi as ca
import numba
import numpy as np
from measure import print_table, run_parts

from fmuvehicle.codegen.lowering import lower, lower_routines
from fmuvehicle.codegen.machine_code import call, compile_lowered
from fmuvehicle.codegen.ordering import chain_lengths
from fmuvehicle.solvers.model import Model
from fmuvehicle.vehicle.loading import load_vehicle

FREE = "constant", "load", "store"
# Of a core with three 256-bit ports, and a divider that takes this many cycles for each vector.
PORTS, DIVIDER_CYCLES = 3, {"div": 8, "sqrt": 12}


@numba.njit
def repeat(address, memory, count):
    for _ in range(count):
        call(address, memory)


@numba.njit
def chain_of_products(value, count):
    """A whole-number product and a sum take four cycles on every current x86-64 core."""
    for _ in range(count):
        value = value * value + count
    return value


def best_time(function, *arguments, count):
    times = []
    for _ in range(30):
        start = time.perf_counter()
        function(*arguments, count)
        times.append((time.perf_counter() - start) / count)
    return min(times)


def stage_routines(model):
    """Routines that each end by storing what the next stage reads."""
    memory, posed = model.layout.memory, model.dynamics.pose(model.layout.active(), 0.001, 0.001)
    hubs = [hub for own in posed.configurations for hub in own.hubs]

    def lanes(matrices):
        return ca.vec(ca.horzcat(*(ca.vec(ca.densify(ca.SX(matrix))) for matrix in matrices)).T)

    kinematics = [
        lanes(
            [
                ca.horzcat(
                    hub.centre.value,
                    hub.centre.rate,
                    hub.centre.partials,
                    hub.axis,
                    hub.angular_velocity,
                    hub.angular_partials,
                )
                for hub in hubs
            ]
        )
    ]
    kinematics.append(
        lanes([ca.horzcat(own.lengths.value, own.lengths.rate, own.lengths.partials) for own in posed.configurations])
    )
    inertia = [lanes([ca.horzcat(ca.tril(own.inertia.mass), own.inertia.load) for own in posed.configurations])]
    wheels = [lanes([own.applied[:6] for own in posed.loaded])]
    loads = [lanes([ca.horzcat(ca.tril(own.equations.mass), own.equations.load) for own in posed.loaded])]
    stages = {
        "kinematics": kinematics,
        "inertia": kinematics + inertia,
        "road, tire and brake": kinematics + inertia + wheels,
        "springs, dampers and loads": loads,
    }
    symbols, routines = ca.vertcat(*memory.values(), ca.SX.sym("padding", -len(memory) % 4)), {}
    for name, parts in stages.items():
        results = ca.vertcat(*(entry for entry in ca.vertcat(*parts).nonzeros() if not entry.is_constant()))
        room = ca.SX.sym("room", results.shape[0])
        routines[name] = ca.Function(
            "stage", [ca.vertcat(symbols, room)], [ca.vertcat(ca.SX(symbols.shape[0], 1), results)]
        )
    return routines | {"synthesis, integration and outputs": model.traced.routines["step"]}


def stages(quick):
    model = Model(load_vehicle("hmmwv"))
    routines, rows, before = stage_routines(model), [], np.zeros(5)
    compiled = compile_lowered(lower_routines(routines))
    for (name, routine), code in zip(routines.items(), compiled.values(), strict=True):
        nodes = lower(routine)
        chain = max(chain_lengths(nodes))
        work = [node for node in nodes if node.operation not in FREE]
        kinds, wide = Counter(node.operation for node in work), sum(node.wide for node in work)
        storage = np.zeros(len(model.at_rest.memory) + 4000)
        memory = storage[-storage.ctypes.data % 64 // 8 :]
        memory[: len(model.at_rest.memory)] = model.at_rest.memory
        seconds = best_time(repeat, code.address, memory, count=50 if quick else 5000)
        now = np.array([wide, len(work) - wide, kinds["div"] + kinds["sqrt"], chain, 1e9 * seconds])
        rows.append((name, *map(round, now - before)))
        before = now
    rows.append(("the whole step", *map(round, now)))
    print_table(
        "Stages with afm",
        ("stage", "vector", "scalar", "of them divisions and roots", "chain, cycles", "ns"),
        rows,
    )

    cycle = best_time(chain_of_products, 3, count=1_000_000) / 4
    divider = sum(DIVIDER_CYCLES.get(node.operation, 0) * (1 if node.wide else 0.5) for node in work)
    floors = {
        "the operations on three ports": len(work) / PORTS,
        "the divider": divider,
        "the longest chain": chain,
    }
    rows = [
        (name, round(cycles), round(1e9 * cycles * cycle), seconds / (cycles * cycle))
        for name, cycles in floors.items()
    ]
    print_table(f"Floors at {1e-9 / cycle:.2f} GHz", ("set by", "cycles", "ns", "the step over it"), rows)


if __name__ == "__main__":
    run_parts(__doc__, stages)
