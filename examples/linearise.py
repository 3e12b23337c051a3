"""Linearise a vehicle in straight running, through the directional derivatives of its Model Exchange FMU.

python build_fmu.py --interface me -o hmmwv_me.fmu
python examples/linearise.py hmmwv_me.fmu

This writes linear.npz with A, B, C and D of dx/dt = A x + B u, y = C x + D u, and the names of x, u and y.
"""

import sys
import tempfile

import fmpy
import numpy as np

SPEED = 20.0  # m/s
SETTLING_TIME = 2.0  # s; static toe takes a moment to build its side forces
INPUTS = ["rack_displacement", "drive_torque_rl", "drive_torque_rr"]
OUTPUTS = ["yaw_rate", "ay", "roll", "vx"]


def linearise(path: str) -> dict[str, np.ndarray]:
    description = fmpy.read_model_description(path)
    reference = {variable.name: variable.valueReference for variable in description.modelVariables}
    derivatives = [unknown.variable.name for unknown in description.derivatives]
    states = [unknown.variable.derivative.name for unknown in description.derivatives]
    start = {"initial_speed": SPEED}
    run = fmpy.simulate_fmu(path, fmi_type="ModelExchange", stop_time=SETTLING_TIME, start_values=start, output=states)

    with tempfile.TemporaryDirectory() as folder:
        fmu = fmpy.instantiate_fmu(fmpy.extract(path, folder), description, "ModelExchange")
        fmu.setupExperiment(startTime=SETTLING_TIME)
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        fmu.newDiscreteStates()
        fmu.enterContinuousTimeMode()
        fmu.setReal([reference[name] for name in states], [run[name][-1] for name in states])
        unknowns = [reference[name] for name in derivatives + OUTPUTS]
        columns = [fmu.getDirectionalDerivative(unknowns, [reference[name]], [1.0]) for name in states + INPUTS]
        fmu.terminate()
        fmu.freeInstance()

    jacobian, n = np.transpose(columns), len(states)
    matrices = {"A": jacobian[:n, :n], "B": jacobian[:n, n:], "C": jacobian[n:, :n], "D": jacobian[n:, n:]}
    return matrices | {"states": np.array(states), "inputs": np.array(INPUTS), "outputs": np.array(OUTPUTS)}


if __name__ == "__main__":
    system = linearise(sys.argv[1] if len(sys.argv) > 1 else "hmmwv_me.fmu")
    np.savez("linear.npz", **system)
    print(f"Wrote linear.npz: {len(system['states'])} states, {len(INPUTS)} inputs, {len(OUTPUTS)} outputs")
