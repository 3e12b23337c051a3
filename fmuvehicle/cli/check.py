"""fmuvehicle check"""

from fmuvehicle.cli.options import IntegratorOption, MethodOption, ModelArgument, StepOption


def check(
    model: ModelArgument, method: MethodOption = None, integrator: IntegratorOption = None, step: StepOption = None
) -> None:
    """Read a vehicle, and print its loads, frequencies, handling and largest stable step."""
    from fmuvehicle.analysis.summary import summary
    from fmuvehicle.vehicle.loading import load_vehicle

    vehicle = load_vehicle(model, method=method, integrator=integrator, step=step)
    print(*summary(vehicle), sep="\n\n")
