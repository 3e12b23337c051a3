import json
import shutil
from importlib.util import find_spec

import fmpy
import numpy as np
import pytest

from tests.fmi.importer import Instance
from tests.fmi.tools import run, run_python

# A load that fails ends in a crash, so libcosim gets a process of its own.
LIBCOSIM = """
import json, sys
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
from libcosimpy.CosimManipulator import CosimManipulator
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave

log_output_level(CosimLogLevel.WARNING)
speed, rack, outputs = json.loads(sys.argv[2])
execution, slave = CosimExecution.from_step_size(1_000_000), CosimLocalSlave(sys.argv[1], "car")
assert slave.ptr()
car = execution.add_local_slave(slave)
manipulator, observer = CosimManipulator.create_override(), CosimObserver.create_last_value()
execution.add_manipulator(manipulator)
execution.add_observer(observer)
execution.real_initial_value(car, speed, 20.0)
assert execution.step(500)
manipulator.slave_real_values(car, [rack], [0.003])
assert execution.step(500)
print(json.dumps(observer.last_real_values(car, outputs)))
"""


@pytest.mark.skipif(not find_spec("libcosimpy"), reason="libcosimpy is not installed")
def test_libcosim_and_fmpy_agree(hmmwv):
    names = hmmwv.names("output")
    speed, rack, *outputs = (hmmwv.variables[n].valueReference for n in ["initial_speed", "rack_displacement", *names])
    by_libcosim = json.loads(run_python(LIBCOSIM, hmmwv.path, json.dumps([speed, rack, outputs])))
    steering = np.array([(0, 0), (0.5, 0), (0.5, 0.003), (1, 0.003)], [("time", float), ("rack_displacement", float)])
    by_fmpy = fmpy.simulate_fmu(
        hmmwv.path, stop_time=1.0, output_interval=0.001, start_values={"initial_speed": 20}, input=steering
    )[-1]
    assert by_fmpy["yaw_rate"] > 0.05
    assert by_libcosim == [by_fmpy[name] for name in names]


def test_fmpy_without_options_leaves_the_vehicle_standing(hmmwv, tmp_path):
    run("fmpy", "simulate", hmmwv.path, "--output-file", tmp_path / "run.csv")
    result = np.genfromtxt(tmp_path / "run.csv", delimiter=",", names=True)
    assert result["time"][-1] == 1
    assert np.ptp(result["z"]) < 1e-4
    assert result["tire_fz_fl"].min() > 3000


def test_fmpy_integrates_model_exchange(toy):
    last = fmpy.simulate_fmu(toy.path, fmi_type="ModelExchange", start_values={"force": 4.0, "offset": 1.0})[-1]
    assert (last["x"], last["v"]) == pytest.approx((2.3, 2.3), rel=1e-4)


def test_container_of_the_manipulation_toolbox(toy_cs, tmp_path):
    shutil.copy(toy_cs.path, tmp_path)
    (tmp_path / "box.csv").write_text("rule;from_fmu;from_port;to_fmu;to_port\nFMU;toy.fmu;;;\n")
    run("fmucontainer", "-container", "box.csv:0.001", cwd=tmp_path)
    last = fmpy.simulate_fmu(tmp_path / "box.fmu", stop_time=1.0, output_interval=0.001)[-1]
    assert [last[name] for name in toy_cs.names("output")] == Instance(toy_cs).start().run(*[0.001] * 1000)
