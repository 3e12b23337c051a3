"""The examples for importers."""

import re
import runpy
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.ssp.simulation import simulate_ssp
from fmpy.ssp.ssd import read_ssd
from lxml import etree
from scipy.signal import lsim

from tests.conftest import ROOT
from tests.cvode import continuous_inputs, integrate

EXAMPLES = ROOT / "examples"


def causalities(path):
    return {variable.name: variable.causality for variable in fmpy.read_model_description(path).modelVariables}


def test_the_bumpy_road_shakes_the_vehicle(exported):
    script = [sys.executable, EXAMPLES / "bumpy_road.py", exported()]
    report = subprocess.run(script, capture_output=True, text=True, check=True).stdout
    distance, acceleration, least, most = map(float, re.findall(r" (\d[\d.]*)", report))
    assert 40 < distance < 50
    assert 0.5 < acceleration < 10
    assert 0 < least < most - 1000


@pytest.mark.slow
def test_the_linear_model_predicts_a_small_step(exported, tmp_path, monkeypatch):
    # The HMMWV's own dampers have a kink at rest, which no linear model follows.
    dampers = {f"axle[{axle}].damper": {"compression": 2e4, "rebound": 2e4} for axle in (1, 2)}
    path = exported(interface="me", changes=dampers)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["linearise.py", str(path)])
    example = runpy.run_path(str(EXAMPLES / "linearise.py"), run_name="__main__")
    system, begin, start = np.load("linear.npz"), example["SETTLING_TIME"], {"initial_speed": example["SPEED"]}
    times, rack = np.array([0, begin, begin + 0.01, begin + 1]), np.array([0, 0, 1e-4, 1e-4])
    with continuous_inputs():
        run = integrate(path, times[-1], start, (times, rack), relative_tolerance=1e-8)
    late = run["time"] > begin - 1e-6
    time = np.linspace(0, 1, 101)
    inputs = np.outer(np.interp(begin + time, times, rack), system["inputs"] == "rack_displacement")
    _, predicted, _ = lsim(tuple(system[name] for name in "ABCD"), inputs, time)
    for name in "yaw_rate", "ay", "roll":
        simulated = np.interp(begin + time, run["time"][late], run[name][late])
        error = predicted[:, list(system["outputs"]).index(name)] - simulated
        assert np.abs(error).max() < 0.01 * np.abs(simulated).max(), name


def test_the_ssp_system_is_valid_and_turns_left(exported, tmp_path):
    source, package = EXAMPLES / "ssp" / "SystemStructure.ssd", tmp_path / "turn.ssp"
    with zipfile.ZipFile(package, "w") as archive:
        archive.write(source, source.name)
        archive.write(exported(), "resources/hmmwv.fmu")
    tree, schemas = etree.parse(source), Path(fmpy.__file__).parent / "ssp" / "schema"
    etree.XMLSchema(file=schemas / "SystemStructureDescription.xsd").assertValid(tree)
    for values in tree.iter("{*}ParameterSet"):
        etree.XMLSchema(file=schemas / "SystemStructureParameterValues.xsd").assertValid(values)

    (vehicle,) = read_ssd(package).system.elements
    assert {connector.name: connector.kind for connector in vehicle.connectors}.items() <= causalities(
        exported()
    ).items()
    # fmpy takes start values as an argument, not from the file.
    start = vehicle.parameterBindings[0].parameterValues[0]
    for parameter in start.parameters:
        parameter.name = f"vehicle.{parameter.name}"
    run = simulate_ssp(package, stop_time=2.0, step_size=0.01, parameter_set=start, input={"rack": lambda time: 0.003})
    assert run["yaw_rate"][-1] > 0.05


def test_the_modelica_model_sets_every_input_once(exported):
    path, text = exported(interface="me"), (EXAMPLES / "openmodelica" / "JTurn.mo").read_text()
    inputs = [name for name, causality in causalities(path).items() if causality == "input"]
    assert sorted(re.findall(r"vehicle\.(\w+)", text)) == sorted(inputs)
    assert f"{fmpy.read_model_description(path).modelExchange.modelIdentifier}_me_FMU vehicle" in text


def test_the_matlab_script_names_variables_of_the_fmu(exported):
    text, variables = (EXAMPLES / "simulink" / "build_j_turn.m").read_text(), causalities(exported())
    named = re.findall(r"'([a-z_]+)'", re.search(r"recorded = .*", text)[0])
    named += re.findall(r"(?:set_param\(vehicle|strcmp\(inputs\{port\}), '([a-z_]+)'", text)
    assert [variables[name] for name in named] == ["output"] * 3 + ["parameter", "input"]
