import numpy as np
import pytest

from fmuvehicle.description.vehicle_file import find_vehicle

TIRE = find_vehicle("sedan").with_name("tire.tir")


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8", ndmin=1)


def test_points_match_an_independent_program(cli, tmp_path, reference):
    file = reference / "tires" / "MagicFormula62_Paramerters.tir"
    assert cli("tire", file, "--points", file.with_suffix(".expected.csv"), "-o", "out.csv")[0] == 0
    found, expected = table(tmp_path / "out.csv"), table(file.with_suffix(".expected.csv"))
    assert found.dtype.names == expected.dtype.names
    for key in expected.dtype.names:
        assert found[key] == pytest.approx(expected[key], abs=0.01), key


def test_points_may_have_units_and_any_order(cli, tmp_path):
    (tmp_path / "in.csv").write_text("vx [km/h];alpha [deg];gamma;kappa;Fz [kN]\n72;0,01;0;0;6,75\n")
    assert cli("tire", TIRE, "--points", "in.csv", "-o", "out.csv")[0] == 0
    (row,) = table(tmp_path / "out.csv")
    assert (row["fz"], row["vx"]) == (6750, 20)
    # At PKY2 times FNOMIN the cornering stiffness is PKY1 times FNOMIN.
    assert row["fy"] == pytest.approx(-19 * 4500 * np.radians(0.01), rel=1e-4)


def test_the_curves_peak_at_the_files_friction(cli, tmp_path):
    assert cli("tire", TIRE, "-o", "out.csv")[0] == 0
    rows = table(tmp_path / "out.csv")
    rows = rows[rows["fz"] == 4500]
    assert rows[rows["sweep"] == "longitudinal_slip"]["fx"].max() == pytest.approx(1.12 * 4500, rel=1e-3)
    assert rows[rows["sweep"] == "side_slip"]["fy"].max() == pytest.approx(1.0 * 4500, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "output", "message"),
    [
        ("fz,kappa,alpha,gamma\n4000,0,0,0", "out.csv", "in.csv: row 1: the column vx is missing"),
        (
            "fz,kappa,alpha,gamma,vx\n4000,0,1,0,9\n4000,0,5,0,9",
            "out.csv",
            "in.csv: row 3, column alpha: is beyond 90°",
        ),
        ("fz,kappa,alpha,gamma,vx\n4000,0,0,0,9", "out.html", "out.html: cannot hold single points"),
    ],
)
def test_bad_points_are_refused_and_leave_no_file(cli, tmp_path, text, output, message):
    (tmp_path / "in.csv").write_text(text)
    status, _, error = cli("tire", TIRE, "--points", "in.csv", "-o", output)
    assert status == 2
    assert message in error
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]
