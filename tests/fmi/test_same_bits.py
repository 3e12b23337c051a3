"""A J-turn of the HMMWV gives the same bits however the FMU is built and wherever it runs."""

from pathlib import Path

import pytest

from tests.fmi.tools import compile_sources, drive_from_c, on_linux64

pytestmark = on_linux64
J_TURN = {
    "parameter": "initial_speed",
    "value": 100 / 3.6,
    "input_name": "rack_displacement",
    "input_at": "time < 3 ? 0 : time < 3.1 ? 0.03 * (time - 3) : 0.003",
    "steps": 8000,
    "stride": 10,
}


@pytest.fixture(scope="module")
def expected(hmmwv, tmp_path_factory):
    outputs = drive_from_c(hmmwv, hmmwv.binary(), tmp_path_factory.mktemp("linux64"), **J_TURN)
    assert outputs[-1, hmmwv.names("output").index("yaw_rate")] > 0.1
    return outputs.tobytes()


@pytest.mark.slow
@pytest.mark.parametrize("platform", ["win64", "aarch64-linux"])
def test_other_platform(hmmwv, expected, platform, tmp_path):
    assert drive_from_c(hmmwv, hmmwv.binary(platform), tmp_path, **J_TURN, platform=platform).tobytes() == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lanes", "compiler", "feature"), [(1, "gcc", "sse2"), (2, "clang", "sse2"), (4, "gcc", "avx2")]
)
def test_sources_at_each_lane_width(hmmwv, expected, lanes, compiler, feature, tmp_path):
    if feature not in Path("/proc/cpuinfo").read_text().split():
        pytest.skip(f"this processor has no {feature}")
    level = "-O0" if lanes == 1 else "-O1"  # gcc takes long to optimise the plain form
    library = compile_sources(hmmwv, compiler, tmp_path / "hmmwv.so", level, f"-DFMUVEHICLE_LANES={lanes}")
    assert drive_from_c(hmmwv, library, tmp_path, **J_TURN).tobytes() == expected
