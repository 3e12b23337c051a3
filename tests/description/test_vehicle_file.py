"""Vehicle files as users write them, right or wrong."""

import contextlib
import json
import re
import shutil
import tomllib
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fmuvehicle import InputError, InputWarning
from fmuvehicle.description.vehicle_file import find_vehicle, read_vehicle_file
from fmuvehicle.solvers.model import Model
from fmuvehicle.suspensions.axle import axle_linkages
from fmuvehicle.vehicle.loading import load_vehicle
from tests.samples import AXLES, changes_for, joint

HMMWV = find_vehicle("hmmwv")
TEXT = HMMWV.read_text(encoding="utf-8")
POINTS = tomllib.loads(TEXT)["axle"][0]["points"]
CLEAN = read_vehicle_file(HMMWV)[0]


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(HMMWV.parent, tmp_path / "Müller's car") / "vehicle.toml"


def front_axle(path, **keys):
    return read_vehicle_file(path, {f"axle[1].{key.replace('__', '.')}": value for key, value in keys.items()})[0].axle[
        0
    ]


def assert_same_points(axle):
    assert {name: pytest.approx(point, abs=1e-12) for name, point in POINTS.items()} == {
        name: list(axle.points[name]) for name in POINTS
    }


def point_rows(scale=1.0, signs=(1, 1, 1)):
    return [
        [name, *(round(scale * sign * value, 9) for sign, value in zip(signs, point, strict=True))]
        for name, point in POINTS.items()
    ]


def write_table(path, rows, separator=",", encoding="utf-8", decimal="."):
    lines = [
        separator.join(cell if isinstance(cell, str) else str(cell).replace(".", decimal) for cell in row)
        for row in rows
    ]
    path.write_bytes("\r\n".join(lines).encode(encoding))
    return path.name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "free_length = 0.339",
            "free_lenght = 0.339",
            r"axle\[1\].spring.free_lenght: unknown key. Did you mean free_length",
        ),
        (
            "lower_ball = [1.6",
            "lower_bal = [1.6",
            r"axle\[1\].points.lower_ball: is missing.*Is lower_bal a misspelling",
        ),
        ("upper_ball = [1.6", "# [1.6", r"points.upper_ball: is missing.*Add upper_ball = \[x, y, z\]"),
        ("[axle.points]", "[axle.points]\nwiper = [0, 0, 0]", r"points.wiper: is not used by this double_wishbone"),
        ("mass = 5.813", "mass = -5.813", r"axle\[1\].bodies.upper_arm.mass: must be greater than or equal to 0"),
        ("mass = 2086.52", "mass = nan", r"chassis.mass: must be a finite number"),
        ("mass = 2086.52", 'mass = "2086 kg"', r"chassis.mass: must be a number, without quotes"),
        ("mass = 2086.52", "mass = 2086,52", r"not valid TOML.*line \d+.*decimal point"),
        (
            "[1.648579, 0.909701, -0.026289]",
            "[1648.579, 909.701, -26.289]",
            r"points.wheel_centre\[1\]: .*divide millimetres",
        ),
        ("[1.648579, 0.909701, -0.026289]", "[1.648579, 0.909701]", r"points.wheel_centre: has too few entries"),
        (
            "travel = [-0.175, 0.12]",
            "travel = [-0.25, 0.12]",
            r"axle\[1\].travel: the linkage cannot reach.*only about -0.1[78]",
        ),
        ("travel = 0.05236", "travel = 0.15", r"axle\[1\].rack.travel: the linkage locks"),
        ("travel = 0.05236", "travel = 52.36", r"rack.travel: .*divide millimetres"),
        ("double_wishbone", "double_wishbones", r"suspension: .*Did you mean double_wishbone"),
        ("format = 1", "format = 2", r"format: is 2.*upgrade fmuvehicle"),
        ("format = 1", "", r"format: is missing"),
        ("[0.056, 0.0, 0.213]", "[2.056, 0.0, 0.213]", r"chassis.centre: lies outside the wheels"),
        ("[0.056, 0.0, 0.213]", "[0.056, 0.0, -0.713]", r"chassis.centre: lies below the road"),
        ("[0.02, 3629.923]", "[0.02, 9629.923]", r"spring.table: the force falls"),
        ("tire.tir", "tyre.tir", r"tyre.tir"),
        ('{ file = "tire.tir" }', '{ file = "tire.tir", presure = 2 }', r"tire.*presure: unknown key"),
        (
            "[1078.52, 2955.66, 3570.20]",
            "[1078.52, 2955.66, 3570.20, 0, 3000, 0]",
            r"chassis.inertia: has a negative principal",
        ),
        ("[1.513146, 0.821106, -0.016332]", "[1.438648, 0.448437, 0.054229]", r"tie_rod_outer: lies on tie_rod_inner"),
        ("[chassis]", 'based_on = "vehicle.toml"\n[chassis]', r"based_on: leads in a circle"),
    ],
)
def test_a_mistake_is_refused_with_the_file_the_key_and_the_cure(copy, old, new, message):
    assert old in TEXT
    copy.write_text(TEXT.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError, match=message) as refusal:
        load_vehicle(copy)
    assert str(copy.parent) in str(refusal.value)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("wheel.camber", -1.0, "multiply degrees"),
        ("wheel.toe", 0.15, "multiply degrees"),
        ("mounts.damper", "chassis", "both ends of the damper"),
        ("mounts.spring", "strut", "hardly moves with the wheel"),
        ("bodies.upright.centre", [-2.76, 0.7, 0.3], "from its joints"),
        ("right_points.tie_rod_outer", [-0.13, 0.665, -0.045], "make its y negative"),
    ],
)
def test_a_slip_in_an_axle_is_refused_with_its_cure(place, value, message):
    with pytest.raises(InputError, match=message):
        load_vehicle("sedan", changes={f"axle[1].{place}": value})


def test_a_bushing_on_a_massless_link_asks_for_a_mass():
    sample = AXLES["rack_by_force"] | {"bushings": {"tie_rod_inner": {"stiffness": [1e6] * 3}}}
    with pytest.raises(InputError, match=r"add bodies\.tie_rod = "):
        load_vehicle("hmmwv", changes=changes_for(sample))


@pytest.mark.parametrize("key", ["damper", "anti_roll_bar"])
def test_a_rate_per_millimetre_gets_a_warning(key):
    with pytest.warns(InputWarning, match=rf"{key}\.rate: .* multiply it by 1000"):
        load_vehicle("sedan", changes={f"axle[1].{key}": {"rate": 2.5}})


def test_a_variant_does_not_reread_the_bases_points_in_its_own_unit(copy):
    variant = copy.with_name("variant.toml")
    start = 'format = 1\nbased_on = "vehicle.toml"\n[[axle]]\npoints = { unit = "mm", '
    variant.write_text(start + "tie_rod_inner = [1400, 450, 50] }")
    with pytest.raises(InputError, match=r"points\.unit: would change the base's points"):
        read_vehicle_file(variant)
    copy.with_name("points.csv").write_text("name,x,y,z\nwheel_centre,1000,900,0\n")
    variant.write_text(start + 'file = "points.csv" }')
    assert read_vehicle_file(variant)[0].axle[0].points == {"wheel_centre": (1.0, 0.9, 0.0)}


def test_an_impossible_inertia_gets_one_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        load_vehicle("hmmwv")
    assert [warning.category for warning in caught] == [InputWarning] * 4
    assert "axle[1].bodies.lower_arm.inertia: breaks the triangle inequality" in str(caught[0].message)


def test_springs_in_newtons_per_millimetre_are_refused():
    with pytest.raises(InputError, match="N/m"):
        _ = Model(
            load_vehicle("hmmwv", changes={"axle[1].spring": {"rate": 440, "free_length": 0.34}}, joint_loads=False)
        ).program


@pytest.mark.slow
def test_a_step_above_the_largest_stable_one_is_refused_with_that_figure():
    largest = Model(load_vehicle("hmmwv", joint_loads=False)).stability.largest_step()
    assert 0.001 < largest < 0.008
    assert Model(load_vehicle("hmmwv", step=largest, joint_loads=False)).program.step_size == largest
    for step in 1.1 * largest, 0.05:
        with pytest.raises(InputError, match=r"solver.step: .* unstable with ab3; the largest stable step is 0\.00"):
            _ = Model(load_vehicle("hmmwv", step=step, joint_loads=False)).program


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rods": []}, "has 2 degrees of freedom; it needs 1"),
        (
            {
                "joints": [
                    *AXLES["custom"]["joints"],
                    joint("extra", "spherical", ["chassis", "upright"], "wheel_centre"),
                ]
            },
            "has 0 degrees",
        ),
        ({"mounts": {"spring": "lower_arms"}}, "Did you mean lower_arm"),
    ],
)
def test_a_listed_linkage_is_checked(change, message):
    sample = AXLES["custom"] | change
    if not sample["rods"]:
        sample["points"] = {name: point for name, point in sample["points"].items() if "tie_rod" not in name}
    with pytest.raises(InputError, match=message):
        load_vehicle("hmmwv", changes=changes_for(sample))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_line_ends_and_letter_case_do_not_matter(copy, encoding):
    text = (
        TEXT.replace("[chassis]", "[Chassis]  # 20 °C")
        .replace("wheel_centre", "Wheel_Center")
        .replace("double_wishbone", "Double Wishbone")
    )
    copy.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_vehicle_file(copy)[0] == CLEAN


def test_the_right_side_may_differ():
    moved = [1.648579, -0.93, -0.026289]
    wheels = load_vehicle("hmmwv", changes={"axle[1].right_points": {"wheel_centre": moved}}).wheels
    assert [wheels[name].design_centre[1] for name in ("fl", "fr", "rr")] == [0.909701, -0.93, -0.909701]


def test_a_variant_changes_only_what_it_names():
    variant = read_vehicle_file(find_vehicle("hmmwv_flexible"))[0]
    assert variant.axle[1] == CLEAN.axle[1]
    assert variant.axle[0].points == CLEAN.axle[0].points
    assert (variant.axle[0].bodies["lower_arm"].mass, variant.axle[0].bodies["lower_arm"].inertia) == (23.965, None)


def test_hard_points_from_a_european_spreadsheet(copy):
    rows = [["Vorderachse Müller"], [], ["Name", "X [mm]", "Y [mm]", "Z [mm]"], *point_rows(1000)]
    assert_same_points(front_axle(copy, points=write_table(copy.with_name("p.csv"), rows, ";", "cp1252", ",")))


def test_hard_points_as_utf16_in_another_order_and_as_xlsx(copy):
    rows = [["Z (mm)", "y (MM)", "x (mm)", "NAME"], *(row[::-1] for row in point_rows(1000))]
    assert_same_points(front_axle(copy, points=write_table(copy.with_name("p.txt"), rows, "\t", "utf-16")))
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(copy.with_name("p.xlsx"))
    assert_same_points(front_axle(copy, points="p.xlsx"))


def test_millimetres_must_be_declared(copy):
    name = write_table(copy.with_name("p.csv"), [["name", "x", "y", "z"], *point_rows(1000)])
    with pytest.raises(InputError, match=r'p.csv: row 2: .*kilometres.*unit = "mm"'):
        front_axle(copy, points=name)
    assert_same_points(front_axle(copy, points={"file": name, "unit": "mm"}))


@pytest.mark.parametrize(
    ("signs", "declared"),
    [
        ((1, -1, 1), {"side": "right"}),
        ((-1, 1, 1), {"x": "rearward"}),
        ((1, 1, -1), {"z": "down"}),
        ((1, -1, 1), {"y": "right"}),
    ],
)
def test_other_axes_are_read_if_declared_and_suspected_if_not(copy, signs, declared):
    name = write_table(copy.with_name("p.csv"), [["name", "x", "y", "z"], *point_rows(signs=signs)])
    assert_same_points(front_axle(copy, points={"file": name} | declared))
    with pytest.raises(InputError, match='{} = "{}"'.format(*next(iter(declared.items())))):
        load_vehicle(copy, changes={"axle[1].points": name})


def test_adams_names_and_spare_points(copy):
    renamed = {
        "lower_arm": "lca",
        "upper_arm": "uca",
        "lower_ball": "lca_outer",
        "upper_ball": "uca_outer",
        "tie_rod": "tierod",
    }
    rows = [*point_rows(1000, (-1, -1, 1)), ["drive_shaft_inr", 0, -200, 0]]
    for row in rows:
        row[0] = "hpl_" + next((row[0].replace(old, new) for old, new in renamed.items() if old in row[0]), row[0])
    name = write_table(copy.with_name("p.csv"), [["Hardpoint", "loc_x", "loc_y", "loc_z"], *rows])
    points = {"file": name, "unit": "mm", "x": "rearward", "y": "right"}
    assert_same_points(front_axle(copy, points=points))
    with pytest.warns(InputWarning, match="drive_shaft_inr in the table are not used"):
        load_vehicle(copy, changes={"axle[1].points": points})


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["upper_ball", 1, 2, 3], "rows 5 and 15"),
        (["extra", 1, "", 3], "row 15"),
        (["extra", 1, '"1,234"', 3], "row 15, column y"),
    ],
)
def test_a_doubtful_row_is_named(copy, row, message):
    with pytest.raises(InputError, match=message):
        front_axle(copy, points=write_table(copy.with_name("p.csv"), [["name", "x", "y", "z"], *point_rows(), row]))


def test_a_damper_curve_in_descending_order_and_other_units(copy):
    rows = [["Velocity [mm/s]", "Force [kN]"], [1000, 9.5], [100, 2], [0, 0], [-1000, -4]]
    damper = front_axle(copy, damper={"table": write_table(copy.with_name("d.csv"), rows)}).damper
    assert np.array(damper.table) == pytest.approx(np.array([[-1, -4000], [0, 0], [0.1, 2000], [1, 9500]]))


def test_a_corner_from_measured_kinematics_stands_as_the_linkage_does(reference):
    axle = tomllib.loads(TEXT)["axle"][0]
    axle |= {
        "suspension": "tabulated",
        "travel": [-0.15, 0.09],
        "kinematics": str(reference / "hmmwv" / "kinematics_fl.csv"),
    }
    axle |= {
        "points": {"wheel_centre": POINTS["wheel_centre"]},
        "bodies": {"upright": {"mass": 19.45 + (23.965 + 5.813) / 2}},
    }
    axle["rack"]["travel"] = 0.04
    rest = Model(load_vehicle("hmmwv", changes={"axle[1]": axle, "chassis.mass": 2086.52 + 23.965 + 5.813})).at_rest
    assert (rest["wheel_travel_fr"], rest["steer_fr"], rest["camber_fr"]) == pytest.approx(
        (-0.102, 0.0192, 0.01774), rel=0.02
    )


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.data())
def test_a_mangled_file_is_read_or_refused(tmp_path_factory, data):
    lines, path = TEXT.splitlines(), tmp_path_factory.getbasetemp() / "mangled.toml"
    values = (
        "0",
        "-1",
        "1e400",
        "[]",
        "{}",
        "[[1]]",
        '"a.csv"',
        "true",
        "[1, 2, 3]",
        "{ file = 1 }",
        "1979-05-27",
        '"\\u0000"',
    )
    for _ in range(data.draw(st.integers(1, 3))):
        index = data.draw(st.integers(0, len(lines) - 1))
        edits = st.sampled_from([f"{lines[index].split('=')[0]}= {value}" for value in values] + ["", lines[index - 1]])
        lines[index] = data.draw(edits | st.text(max_size=8))
    path.write_text("\n".join(lines), encoding="utf-8", errors="replace")
    with contextlib.suppress(InputError):
        assert read_vehicle_file(path)[0].chassis.mass > 0


@pytest.mark.slow
@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(st.sampled_from(list(POINTS)), st.sampled_from(list(POINTS)), st.floats(0, 1.5))
def test_a_misplaced_point_gives_a_vehicle_or_a_refusal(moved, towards, share):
    point = np.add(POINTS[moved], share * np.subtract(POINTS[towards], POINTS[moved])).tolist()
    with contextlib.suppress(InputError):
        assert load_vehicle("hmmwv", changes={f"axle[1].points.{moved}": point}).mass == pytest.approx(2576.924)


@pytest.mark.parametrize(
    ("section", "scale", "signs"),
    [
        ({"unit": "mm", "x": "rearward", "y": "right"}, 1000, (-1, -1, 1)),
        ({"side": "right", "z": "down"}, 1, (1, -1, -1)),
    ],
)
def test_a_changed_coordinate_is_read_as_its_section_writes_them(copy, section, scale, signs):
    rows = point_rows(scale, signs)
    points = section | {"file": write_table(copy.with_name("p.csv"), [["name", "x", "y", "z"], *rows])}
    name, *written = rows[0]
    same = {f"points__{name}[{axis}]": value for axis, value in enumerate(written, 1)}
    assert_same_points(front_axle(copy, points=points, **same))
    moved = front_axle(copy, points=points, **{f"points__{name}[1]": written[0] + 0.01 * scale})
    assert moved.points[name][0] == pytest.approx(POINTS[name][0] + 0.01 * signs[0])


def load_with_rows(copy, rows):
    name = write_table(copy.with_name("p.csv"), [["name", "x", "y", "z"], *rows])
    return load_vehicle(copy, changes={"axle[1].points": name})


@pytest.mark.parametrize("name", ["Damper upper mount to body at the rear tower", "2nd mount", "Опора"])
def test_no_row_of_points_is_dropped_in_silence(copy, name):
    with pytest.warns(InputWarning, match=f"{name}.* in the table are not used"):
        load_with_rows(copy, [*point_rows(), [name, 0.0, 0.5, 0.5]])


def test_two_names_for_one_point_must_agree(copy):
    x, y, z = POINTS["lower_ball"]
    load_with_rows(copy, [*point_rows(), ["LCA outer", x, y, z]])
    with pytest.raises(InputError, match="lower_ball and LCA outer are both lower_ball"):
        load_with_rows(copy, [*point_rows(), ["LCA outer", x, y, z + 0.03]])


OWN_NAMES = {"lower_ball": "Lower ball joint", "tie_rod_outer": "Наконечник тяги"}


def rows_with_own_names():
    return [["name", "x", "y", "z"], *([OWN_NAMES.get(name, name), *point] for name, *point in point_rows())]


def test_rows_under_other_names_are_listed_with_all_the_points_that_are_missing(copy):
    listed = "lower_ball: is missing.* also lacks tie_rod_outer.* unused rows are lower_ball_joint, 'Наконечник тяги'"
    with pytest.raises(InputError, match=listed):
        load_with_rows(copy, rows_with_own_names()[1:])


def test_the_vehicle_file_can_say_which_row_is_which_point(copy):
    file = write_table(copy.with_name("p.csv"), rows_with_own_names())
    axle = front_axle(copy, points={"file": file, "names": {key: text.upper() for key, text in OWN_NAMES.items()}})
    assert_same_points(axle)
    assert sorted(axle.tabled_points) == sorted(POINTS)
    with pytest.raises(InputError, match=r"has no row 'Lower bal joint'.* Did you mean Lower ball joint"):
        front_axle(copy, points={"file": file, "names": {"lower_ball": "Lower bal joint"}})


@pytest.mark.parametrize("model", ["sedan", "hatchback", "pickup", "formula", "truck6x6", "hatchback_flexible"])
def test_any_set_of_missing_points_is_refused_by_name(model):
    random = np.random.default_rng(0)
    for axle in read_vehicle_file(find_vehicle(model))[0].axle:
        for share in 0, 0.3, 0.6, 0.9:
            kept = {name: point for name, point in axle.points.items() if random.random() < share}
            kept.pop("wheel_centre", None)
            with pytest.raises(InputError, match="wheel_centre: is missing") as refusal:
                axle_linkages(axle.model_copy(update={"points": kept}), Path(model), "axle", np.zeros(3), 0)
            others = re.findall(r"also lacks (.*?)\.", str(refusal.value))
            assert {name for text in others for name in text.split(", ")} <= axle.points.keys() - kept.keys()
            assert others or share


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"axle[1].origin": [0, 0, 0.62]}, r"axle\[1\]: its tires reach 0.3\d+ m less far down .* z = 0.62 and 0.313"),
        ({"axle[2].points.wheel_centre[1]": -2.7}, r"axle\[2\].origin: is added to the points.* x = -5.46 m"),
        ({"axle[1].wheel.camber": -0.3}, "wheel.camber: -0.3 rad is -17.2°"),
        ({"axle[2].wheel.toe": 0.08}, "wheel.toe: 0.08 rad is 4.6°"),
        ({"axle[1].points.unit": "mm"}, "points.lower_ball: is read in mm, as the section says"),
    ],
)
def test_other_origins_and_units_are_doubted(changes, doubt):
    with pytest.warns(InputWarning) as doubts, contextlib.suppress(InputError):
        load_vehicle("sedan", changes=changes)
    assert any(re.search(doubt, str(each.message)) for each in doubts)


def test_a_workbook_gives_its_points_to_the_fmu_and_keeps_its_other_sheets(copy):
    book = openpyxl.Workbook()
    for row in ["name", "x", "y", "z"], *point_rows():
        book.active.append(row)
    book.save(copy.with_name("p.xlsx"))
    files = load_vehicle(copy, changes={"axle[1].points": "p.xlsx"}).files
    assert "vehicle.toml" in files and "p.xlsx" not in files
    assert json.loads(files["vehicle.json"])["axle"][0]["points"]["lower_ball"] == pytest.approx(POINTS["lower_ball"])


@pytest.mark.parametrize("name", ["tie_rod_inner", "tie_rod_outer"])
def test_a_point_with_the_wrong_sign_is_named_even_if_the_linkage_is_then_refused(name):
    with pytest.warns(InputWarning, match=f"{name}: lies .* beyond the middle"), contextlib.suppress(InputError):
        load_vehicle("hmmwv", changes={f"axle[1].points.{name}[2]": -POINTS[name][1]})


def test_a_fault_in_a_workbook_names_its_sheet(copy):
    book = openpyxl.Workbook()
    book.create_sheet("Front").append(["name", "x", "y", "z"])
    book["Front"].append(["Lower arm", None, 0.4])
    book.save(copy.with_name("p.xlsx"))
    with pytest.raises(InputError, match=r"p\.xlsx, sheet Front: row 2, column x: is empty; .* remarks with #"):
        front_axle(copy, points="p.xlsx")


def test_an_fmu_is_no_vehicle_file():
    with pytest.raises(InputError, match="is an FMU; give the vehicle file"):
        load_vehicle("car.FMU")
