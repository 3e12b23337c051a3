"""The vehicle's equations, stage by stage. This is the one source of every integrator and of Model Exchange.

*States* have a rate and are left to the integrator. *Held* values (tire deflections, brake wind-up, the rack's filter,
values of the previous step) are too stiff or too abrupt for it, so an evaluation advances them itself, implicitly,
over the time `elapsed`. With `elapsed` = 0 the same equations are their continuous form.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import casadi as ca

from fmuvehicle.multibody.algebra import Scalar, Vector, column, total
from fmuvehicle.multibody.inertia import Equations
from fmuvehicle.multibody.lanes import side_by_side
from fmuvehicle.multibody.motion import Jet
from fmuvehicle.solvers.closures import ClosedSubsystem, close_loops
from fmuvehicle.solvers.configuration import Closure, Configuration
from fmuvehicle.solvers.loads import Acting, CornerLoads, Loaded, loaded
from fmuvehicle.solvers.synthesis import RACK, Part, Places, Solved, by_synthesis, in_one_system
from fmuvehicle.vehicle import chassis
from fmuvehicle.vehicle.chassis import Values, named, vector
from fmuvehicle.vehicle.model import Vehicle
from fmuvehicle.vehicle.table import WHEEL_INPUTS, WHEEL_SCALES
from fmuvehicle.vehicle.wheel import ChassisMotion, HubMotion, WheelLoads, held_states, wheel_loads

ROAD_ANCHOR = "anchor_x", "anchor_y", "road_rise"  # for each wheel: where the road was sampled, and its own speed


@dataclass
class Evaluation:
    rates: dict[str, Scalar] = field(default_factory=dict)
    held: dict[str, Scalar] = field(default_factory=dict)
    held_rates: dict[str, Scalar] = field(default_factory=dict)  # before any limiter
    outputs: dict[str, Scalar] = field(default_factory=dict)


@dataclass(frozen=True)
class _RackMotion:
    position: Scalar = 0.0
    speed: Scalar = 0.0
    acceleration: Scalar = 0.0  # where it is prescribed
    beyond_travel: Scalar = 0.0


class Dynamics:
    def __init__(self, vehicle: Vehicle) -> None:
        self.vehicle = vehicle
        self.subsystems = [close_loops(vehicle, subsystem) for subsystem in vehicle.subsystems]
        self.forced = [steering for steering in vehicle.steerings if steering.by_force]
        # Units by name, in an order that puts the same quantity of all corners side by side.
        self.states = _by_family(
            [{f"spin_{wheel}": "rad/s"} for wheel in vehicle.wheels]
            + [closed.positions | closed.rates for closed in self.subsystems]
        )
        self.states |= chassis.STATE_UNITS
        self.held = _by_family(
            [
                {f"{key}_{name}": unit for key, unit in held_states(wheel).items()}
                for name, wheel in vehicle.wheels.items()
            ]
        )
        self.held["previous_yaw"] = "rad"
        for steering in vehicle.steerings:
            self.held |= {f"rack_filter{steering.suffix}": "m", f"rack_filter_rate{steering.suffix}": "m/s"}
        for steering in self.forced:
            self.states |= {f"rack{steering.suffix}": "m", f"rack_rate{steering.suffix}": "m/s"}

    def evaluate(self, values: Values, elapsed: Scalar, step: Scalar) -> Evaluation:
        """`step` is the nominal one, to which the tire's and the brake's constants are matched."""
        result = Evaluation()
        motion = chassis.chassis_motion(values)
        racks, rack_forces = self._racks(values, elapsed, result)
        configurations = self._configurations(values, racks, motion, step)
        hubs = {
            wheel: hub
            for closed, configuration in zip(self.subsystems, configurations, strict=True)
            for wheel, hub in zip(closed.subsystem.wheels, configuration.hubs, strict=True)
        }
        wheels = self._wheels(values, hubs, motion, elapsed, step, result)
        subsystems = self._loaded(values, configurations, wheels, self._bars(hubs, wheels))
        own = chassis.chassis_equations(values, motion)
        accelerations, solved = self._solve(own, configurations, subsystems, racks, rack_forces)
        accelerations[:3] -= self.vehicle.gravity * motion.rotation[2, :].T

        self._subsystem_results(configurations, subsystems, solved, result)
        result.rates |= chassis.chassis_rates(values, motion, accelerations)
        result.outputs |= chassis.chassis_outputs(values, motion, accelerations)
        beyond = total([own.guards_reached for own in subsystems]) + total([rack.beyond_travel for rack in racks])
        result.outputs["out_of_range"] = ca.fmin(beyond, 1.0)
        result.held["previous_yaw"], result.held_rates["previous_yaw"] = result.outputs["yaw"], 0.0
        return result

    def _racks(self, values: Values, elapsed: Scalar, result: Evaluation) -> tuple[list[_RackMotion], list[Scalar]]:
        """The motion of each subsystem's rack, and the force on each rack that is driven by force."""
        racks, forces = {}, []
        for steering in self.vehicle.steerings:
            suffix, command = steering.suffix, steering.command(values, elapsed)
            result.held |= {f"rack_filter{suffix}": command.position, f"rack_filter_rate{suffix}": command.speed}
            result.held_rates |= {
                f"rack_filter{suffix}": command.speed,
                f"rack_filter_rate{suffix}": command.acceleration,
            }
            rack = _RackMotion(command.position, command.speed, command.acceleration, command.beyond_travel)
            if steering.by_force:
                forces.append(steering.force(values, command))
                rack = _RackMotion(values[f"rack{suffix}"], values[f"rack_rate{suffix}"], 0.0, rack.beyond_travel)
            result.outputs |= {f"rack_position{suffix}": rack.position, f"rack_speed{suffix}": rack.speed}
            racks |= dict.fromkeys(steering.subsystems, rack)
        return [racks.get(closed.subsystem.name, _RackMotion()) for closed in self.subsystems], forces

    def _configurations(
        self, values: Values, racks: list[_RackMotion], motion: ChassisMotion, step: Scalar
    ) -> list[Configuration]:
        def arguments(closed: ClosedSubsystem, rack: _RackMotion) -> tuple[Closure, Vector, Vector, Vector, Scalar]:
            positions = ca.vertcat(rack.position, vector(values, list(closed.positions)))
            rates = ca.vertcat(rack.speed, vector(values, list(closed.rates)))
            return closed.closure, positions, rates, motion.angular_velocity, step

        return side_by_side(
            lambda closure, *state: closure.configuration(*state), [*map(arguments, self.subsystems, racks)]
        )

    def _wheels(
        self,
        values: Values,
        hubs: Mapping[str, HubMotion],
        motion: ChassisMotion,
        elapsed: Scalar,
        step: Scalar,
        result: Evaluation,
    ) -> dict[str, WheelLoads]:
        instances = []
        for name, wheel in self.vehicle.wheels.items():
            families = "spin", *WHEEL_INPUTS, *WHEEL_SCALES, *ROAD_ANCHOR, *held_states(wheel)
            instances.append(
                (wheel, hubs[name], motion, {key: values[f"{key}_{name}"] for key in families}, elapsed, step)
            )
        wheels = dict(zip(self.vehicle.wheels, side_by_side(wheel_loads, instances), strict=True))
        for name, loads in wheels.items():
            result.rates[f"spin_{name}"] = loads.spin_acceleration
            result.held |= _of_wheel(name, loads.held)
            result.held_rates |= _of_wheel(name, loads.held_rates)
            result.outputs |= _of_wheel(name, loads.outputs)
        return wheels

    def _bars(self, hubs: Mapping[str, HubMotion], wheels: Mapping[str, WheelLoads]) -> dict[str, Scalar]:
        """The upward force on each wheel from the forces between subsystems."""
        lifts = dict.fromkeys(hubs, 0.0)
        for bar in self.vehicle.bars:
            left, right = bar.wheels
            twist = wheels[left].outputs["wheel_travel"] - wheels[right].outputs["wheel_travel"]
            lifts[left] = bar.law(twist, hubs[left].centre.rate[2] - hubs[right].centre.rate[2])
            lifts[right] = -lifts[left]
        return lifts

    def _loaded(
        self,
        values: Values,
        configurations: list[Configuration],
        wheels: Mapping[str, WheelLoads],
        lifts: Mapping[str, Scalar],
    ) -> list[Loaded]:
        def corner(name: str) -> CornerLoads:
            settings = (values[f"{key}_{name}"] for key in ("spring_scale", "damper_scale", "actuator_force"))
            return CornerLoads(
                wheels[name].force, wheels[name].moment, wheels[name].chassis_moment, lifts[name], *settings
            )

        instances = []
        for subsystem, configuration in zip(self.vehicle.subsystems, configurations, strict=True):
            elements = tuple(Acting(element.role, element.wheel, element.law) for element in subsystem.elements)
            instances.append((configuration, elements, subsystem.guards, tuple(map(corner, subsystem.wheels))))
        return side_by_side(loaded, instances)

    def _solve(
        self,
        chassis_equations: Equations,
        configurations: list[Configuration],
        subsystems: list[Loaded],
        racks: list[_RackMotion],
        rack_forces: list[Scalar],
    ) -> tuple[Vector, list[Solved]]:
        """The chassis' acceleration less gravity, and each subsystem's accelerations."""
        freedoms: Places = range(6) if self.vehicle.free else [None, None, 0, None, None, None]
        first_rack = 6 if self.vehicle.free else 1
        places = {name: first_rack + i for i, steering in enumerate(self.forced) for name in steering.subsystems}
        parts = [
            Part(own.equations, [*freedoms, places.get(subsystem.name)], configuration.constraints, rack.acceleration)
            for subsystem, own, configuration, rack in zip(
                self.vehicle.subsystems, subsystems, configurations, racks, strict=True
            )
        ]
        others = [Part(chassis_equations, freedoms)]
        others += [Part(Equations(ca.SX.zeros(1), force), [first_rack + i]) for i, force in enumerate(rack_forces)]
        solve = in_one_system if self.vehicle.solver.method == "conventional" else by_synthesis
        shared, solved = solve(parts, others, first_rack + len(self.forced))
        return column(0.0 if place is None else shared[place] for place in freedoms), solved

    def _subsystem_results(
        self, configurations: list[Configuration], subsystems: list[Loaded], solved: list[Solved], result: Evaluation
    ) -> None:
        instances = [(own.states, done.accelerations[RACK:]) for own, done in zip(configurations, solved, strict=True)]
        accelerations = side_by_side(Jet.acceleration, instances)
        for closed, (states, _), acceleration, own in zip(
            self.subsystems, instances, accelerations, subsystems, strict=True
        ):
            result.rates |= named(list(closed.positions), states.rate) | named(list(closed.rates), acceleration)
            for wheel, outputs in zip(closed.subsystem.wheels, own.outputs, strict=True):
                result.outputs |= _of_wheel(wheel, outputs)
        by_name = dict(zip((subsystem.name for subsystem in self.vehicle.subsystems), solved, strict=True))
        for steering in self.vehicle.steerings:
            suffix, sides = steering.suffix, [by_name[name] for name in steering.subsystems]
            speed = result.outputs[f"rack_speed{suffix}"]
            result.outputs[f"rack_force{suffix}"] = (
                total([side.rack_force for side in sides]) + steering.rack.damping * speed
            )
            if steering.by_force:
                result.rates |= {f"rack{suffix}": speed, f"rack_rate{suffix}": sides[0].accelerations[RACK]}


def _of_wheel(wheel: str, values: Mapping[str, Scalar]) -> dict[str, Scalar]:
    return {f"{key}_{wheel}": value for key, value in values.items()}


def _by_family(groups: list[dict[str, str]]) -> dict[str, str]:
    units = {name: unit for group in groups for name, unit in group.items()}
    families = list(dict.fromkeys(name.rsplit("_", 1)[0] for name in units))
    return dict(sorted(units.items(), key=lambda item: families.index(item[0].rsplit("_", 1)[0])))
