"""Each format is read back by its own library."""

import sys

import numpy as np
import pytest
from scipy.io import loadmat

from fmuvehicle.description.errors import InputError
from fmuvehicle.lab.formats import writer_for
from fmuvehicle.lab.reading import read_result
from fmuvehicle.lab.results import Result

TIME = np.arange(2500) / 100
TABLE = np.column_stack([np.sin(TIME), 1e4 * np.cos(TIME), TIME / 7])
UNITS = {"ay": "m/s2", "drive_torque_fl": "N.m", "slip_ratio_fl": ""}
RESULT = Result(TIME, dict(zip(UNITS, TABLE.T, strict=True)), UNITS).measured({"stopping_distance": (41.5, "m")})


def write_result(result, path):
    writer_for(path)(result, path)


def test_csv(tmp_path):
    write_result(RESULT, tmp_path / "run.CSV")
    assert (tmp_path / "run.CSV").read_text().startswith("time [s],ay [m/s2],drive_torque_fl [N.m],slip_ratio_fl\n")
    read = read_result(tmp_path / "run.CSV", RESULT)
    assert np.column_stack([read.time, *read.channels.values()]) == pytest.approx(np.c_[TIME, TABLE], rel=1e-11)


def test_a_name_in_a_csv_is_no_formula(tmp_path):
    write_result(Result(TIME, {"=1+1": TIME}, {"=1+1": ""}), tmp_path / "run.csv")
    assert (tmp_path / "run.csv").read_text().startswith("time [s],'=1+1\n")


def test_parquet(tmp_path):
    parquet = pytest.importorskip("pyarrow.parquet")
    write_result(RESULT, tmp_path / "run.parquet")
    table = parquet.read_table(tmp_path / "run.parquet")
    assert (table["ay"].to_numpy() == TABLE[:, 0]).all()
    assert table.schema.field("drive_torque_fl").metadata == {b"unit": b"N.m"}
    assert table.schema.metadata[b"stopping_distance"] == b"41.5 m"


def test_matlab(tmp_path):
    write_result(RESULT, tmp_path / "run.mat")
    variables = loadmat(tmp_path / "run.mat", simplify_cells=True)
    assert (variables["drive_torque_fl"] == TABLE[:, 1]).all()
    assert (variables["units"]["ay"], variables["metrics"]) == ("m/s2", {"stopping_distance": 41.5})


def test_mdf(tmp_path):
    asammdf = pytest.importorskip("asammdf")
    write_result(RESULT, tmp_path / "run.mf4")
    with asammdf.MDF(tmp_path / "run.mf4") as file:
        signal, metric = file.get("ay"), file.get("stopping_distance")
    assert (signal.samples == TABLE[:, 0]).all()
    assert (signal.timestamps == TIME).all()
    assert (signal.unit, metric.unit, *metric.samples) == ("m/s2", "m", 41.5)
    assert [path.name for path in tmp_path.iterdir()] == ["run.mf4"]


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "asammdf", None)
    with pytest.raises(InputError, match=r'pip install -e "\.\[mdf\]"'):
        write_result(RESULT, tmp_path / "run.mf4")
