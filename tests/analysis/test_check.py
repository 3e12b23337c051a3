import re

from fmuvehicle.analysis.summary import summary
from fmuvehicle.vehicle.loading import load_vehicle


def largest_step(printed):
    return float(re.search(r"Largest stable step +(\S+)", printed)[1])


def mechanics(printed):
    return printed[: printed.index("Solver")]


def test_the_mechanics_do_not_depend_on_the_method(cli):
    _, fitted, _ = cli("check", "quarter_car")
    assert "Fit of fl" in fitted
    for method in "gcp", "baumgarte", "conventional", "implicit":
        status, exact, _ = cli("check", "quarter_car", "--method", method)
        assert status == 0, method
        assert mechanics(exact) == mechanics(fitted), method
        assert "Fit of fl" not in exact, method
        assert ("Largest stable step" in exact) == (method != "implicit"), method


def test_too_long_a_step_is_reported_with_the_largest_stable_one(cli):
    (_, usual, _), (status, too_long, _) = cli("check", "quarter_car"), cli("check", "quarter_car", "--step", 0.05)
    assert status == 0
    assert "0.05 s, which is unstable" in too_long
    assert "unstable" not in usual
    assert largest_step(too_long) == largest_step(usual)


def test_a_vehicle_without_steering_has_an_understeer_gradient():
    def cornering(changes):
        sections = summary(load_vehicle("formula", joint_loads=False, changes=changes))
        return dict(next(section for section in sections if section.title == "Gentle cornering").rows)

    steered, unsteered = cornering({"axle[1].rack.mass": 0.0}), cornering({"axle[1].rack": None})
    assert unsteered["Understeer gradient"] == steered["Understeer gradient"]
    assert "rack" in steered["Axle f"]
    assert "rack" not in unsteered["Axle f"]
