"""The speed baseline: MuJoCo stepping the HMMWV's four double wishbones.

It has the bodies, loops, springs and dampers, with linear laws. It has no tires, contacts, gravity or sensors, and it
runs with whichever of its solvers is fastest: all of that favours MuJoCo.
"""

import itertools
import time
import tomllib
from functools import cache

import mujoco
import numpy as np
from lxml import etree

from fmuvehicle.description.vehicle_file import find_vehicle


def add(parent, tag, **attributes):
    texts = {
        key: value if isinstance(value, str) else " ".join(map(str, np.ravel(value)))
        for key, value in attributes.items()
    }
    return etree.SubElement(parent, tag, texts)


def add_body(parent, mass, centre, moments, **attributes):
    body = add(parent, "body", **attributes)
    add(body, "inertial", pos=centre, mass=mass, diaginertia=moments)
    return body


def add_corner(chassis, tendons, loops, axle, side, name):
    at = {point: np.multiply(place, (1, side, 1)) for point, place in axle["points"].items()}
    masses, wheel = {body: entry["mass"] for body, entry in axle["bodies"].items()}, axle["wheel"]
    # MuJoCo refuses the arms' inertias, which break the triangle inequality.
    upper = add_body(chassis, masses["upper_arm"], at["upper_ball"], (0.03, 0.03, 0.06), name=f"upper{name}")
    add(upper, "joint", pos=at["upper_arm_front"], axis=at["upper_arm_front"] - at["upper_arm_rear"])
    lower = add_body(chassis, masses["lower_arm"], at["spring_seat"], (0.4, 0.4, 0.8))
    add(lower, "joint", pos=at["lower_arm_front"], axis=(1, 0, 0))
    upright = add_body(
        lower, masses["upright"], at["wheel_centre"], axle["bodies"]["upright"]["inertia"], name=f"upright{name}"
    )
    add(upright, "joint", type="ball", pos=at["lower_ball"])
    moments = [wheel[f"{kind}_inertia"] for kind in ("transverse", "spin", "transverse")]
    add(add_body(upright, wheel["mass"], at["wheel_centre"], moments), "joint", pos=at["wheel_centre"], axis=(0, 1, 0))

    spring, rod = add(tendons, "spatial", stiffness=440e3, damping=12e3), add(tendons, "spatial", name=f"rod{name}")
    for tendon, body, point in (
        (spring, chassis, "spring_chassis"),
        (spring, lower, "spring_seat"),
        (rod, chassis, "tie_rod_inner"),
        (rod, upright, "tie_rod_outer"),
    ):
        add(body, "site", name=point + name, pos=at[point])
        add(tendon, "site", site=point + name)
    add(loops, "connect", body1=f"upper{name}", body2=f"upright{name}", anchor=at["upper_ball"])
    add(loops, "tendon", tendon1=f"rod{name}")


def linkage():
    vehicle, root = tomllib.loads(find_vehicle("hmmwv").read_text(encoding="utf-8")), etree.Element("mujoco")
    add(add(root, "option", timestep=0.001, gravity=(0, 0, 0)), "flag", contact="disable", sensor="disable")
    chassis = add_body(add(root, "worldbody"), *(vehicle["chassis"][key] for key in ("mass", "centre", "inertia")))
    add(chassis, "freejoint")
    tendons, loops = add(root, "tendon"), add(root, "equality")
    for index, (axle, side) in enumerate(itertools.product(vehicle["axle"], (1, -1))):
        add_corner(chassis, tendons, loops, axle, side, str(index))
    return mujoco.MjModel.from_xml_string(etree.tostring(root).decode())


def _best_time(model, samples):
    """Of samples about as long as those of the FMU, so that a busy computer disturbs both alike."""
    data, times, steps = mujoco.MjData(model), [], 700
    data.qvel[3:6] = 0.3, 0.2, 0.5
    for _ in range(samples):
        start = time.perf_counter()
        mujoco.mj_step(model, data, steps)
        times.append((time.perf_counter() - start) / steps)
    assert not any(warning.number for warning in data.warning), "MuJoCo's run was unstable"
    return min(times)


@cache
def _fastest():
    solvers = mujoco.mjtSolver.mjSOL_NEWTON, mujoco.mjtSolver.mjSOL_CG, mujoco.mjtSolver.mjSOL_PGS
    layouts = mujoco.mjtJacobian.mjJAC_DENSE, mujoco.mjtJacobian.mjJAC_SPARSE
    models = []
    for solver, layout in itertools.product(solvers, layouts):
        models.append(model := linkage())
        model.opt.solver, model.opt.jacobian = solver, layout
    return min(5 * models, key=lambda model: _best_time(model, 7))


def mujoco_step_time():
    return min(_best_time(_fastest(), 5) for _ in range(5))
