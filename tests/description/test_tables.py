import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fmuvehicle.description.errors import InputError, InputWarning
from fmuvehicle.description.tables import CHUNK_ROWS, Column, read_table

POINTS = [Column("name", aliases=("point",), text=True), *(Column(axis, "m") for axis in "xyz")]
CURVE = [Column("velocity", "m/s", aliases=("speed",)), Column("force", "N")]
HISTORY = [
    Column("time", "s"),
    Column("rack_displacement", "m", required=False),
    Column("road_slope", required=False),
]
GERMAN = "Meßpunkte vorn\n\nName;X [mm];Y [mm];Z [mm]\nhub;1688,4;909,7;-26\n;;;\nrótula;1,234;0;1,5E+02\n"
CELLS = [
    ["Front axle"],
    [],
    ["Point", "x [mm]", "y [mm]", "z [mm]"],
    ["hub", 1688.4, 909.7, -26],
    ["rótula", 1.234, "0", "150,0"],
]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content, columns, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, columns, **options)

    return read


SAME_POINTS = {
    "clean": "name,x,y,z\nhub,1.6884,0.9097,-0.026\nrótula,0.001234,0,0.15",
    "german": GERMAN.encode("cp1252"),
    "utf-16 with tabs": GERMAN.replace(";", "\t").encode("utf-16"),
    "xlsx": workbook(notes=[["x"], ["is forward"]], points=CELLS),
    "order and case": "Z (cm), POINT ,y_mm,X in mm\n−2.6,hub,909.7,1688.4\n15,rótula,0,1.234\n",
    "row of units": "sep=,\nname,x,y,z\n,[mm],mm,m\n# front\nhub,1688.4,909.7,-0.026\nrótula,1.234,0,0.15",
    "quoted commas": 'name,"x\n[mm]",y [mm],z [mm]\nhub,"1.688,4","909,7",-26\nrótula,"1,234",0,150',
    "spaces group": "name;x [µm];y [mm];z [mm]\nhub;1\u00a0688\u00a0400;909,7;-26\nrótula;1 234;0;150",
    "aligned": "# name  x [mm]  y [mm]  z [mm]\nhub   1688.4  909.7  -26\nrótula  1.234  0  150\n",
    "index column": ",name,x,y,z,\n0,hub,1.6884,0.9097,-0.026,\n1,rótula,0.001234,0,0.15,",
}


@pytest.mark.parametrize("form", SAME_POINTS)
def test_every_form_gives_the_same_points(read, form):
    table = read(SAME_POINTS[form], POINTS)
    assert list(table["name"]) == ["hub", "rótula"]
    expected = [[1.6884, 0.001234], [0.9097, 0], [-0.026, 0.15]]
    np.testing.assert_allclose([table[axis] for axis in "xyz"], expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("run,speed,force\nA,1,10\nB,2,20\nTotal,3,30", "row 4: 'Total' is skipped"),
        (";speed;force\n;1;10\n;2;20\n\nSumme:;3;30\nMITTELWERT;1,5;15", "row 5: 'Summe:' .* like 1 more"),
        ("speed force\n1 10\n2 20\nsum 30", "row 4: 'sum'"),
        ("speed,force\nSlow bump\n1,10\nFast bump,\n2,20", "row 2: 'Slow bump' .* like 1 more"),
        (workbook(data=[["speed", "force"], ["m/s", "N"], [1, 10], [None, "Rebound"], [2, 20]]), "row 4: 'Rebound'"),
    ],
)
def test_totals_and_sub_headings_are_skipped_with_a_warning(read, content, warning):
    with pytest.warns(InputWarning, match=warning):
        table = read(content, CURVE, ignore_unknown=True)
    assert (table["velocity"].tolist(), table["force"].tolist()) == ([1, 2], [10, 20])


def test_a_lone_unit_is_no_sub_heading(read):
    assert read("speed,force\n,lbf\n1,1", CURVE)["force"] == pytest.approx([4.448222])


def test_rows_and_units_are_reported(read):
    table = read(GERMAN.replace("Z [mm]", "Z"), POINTS)
    assert list(table.rows) == [4, 6]
    assert table.units == {"x": "mm", "y": "mm"}
    assert str(table.error(1, "z", "is too high")).endswith("table.csv: row 6, column z: is too high")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("speed;force\n0;0\n1;1,234", "row 3, column force: in '1,234' the comma could be .* write 1234, or 1,2340"),
        ('speed,force\n0.5,0\n1,"1,234"', "row 3, column force: in '1,234' the comma could be"),
        ("speed\tforce\n0\t0\n1\t1,234", "row 3, column force: in '1,234' the comma could be"),
        ("speed;force\n0;0\n1;1.234", "row 3, column force: in '1.234' the point could be"),
        ("speed;force\n0,5;0\n1;1.234", "row 3, column force: in '1.234' the point could be"),
        ("speed,force\n0,0\n1,1,234", "row 3: has 3 cells, but the header in row 1 names 2"),
        ("speed force\n0 0\n1", "row 3: has 1 cells"),
        ("speed;force\n0.5;0\n1;2,5", "row 3, column force: '2,5' differs from other cells"),
        ("speed,force\n0,0\n1,", "row 3, column force: is empty"),
        ("speed,force\n0,0\n1", "row 3, column force: is empty"),
        ("speed,force\n0,0\n#N/A,1", "row 3, column speed: '#N/A' is not a finite number"),
        ("speed,force\n0,0\nNaN,", "row 3, column speed: 'NaN' is not a finite"),
        ("speed,force\n0,nan", "row 2, column force: 'nan' is not a finite"),
        ("speed,force\n0,1_0", "'1_0' is not a finite"),
        ("speed,force\n0,1e999", "'1e999' is not a finite"),
        ("speed,force [kN]\n0,1e308", "row 2, .* too large"),
        ("speed,force [mm]\n0,0", r"row 1, column force \[mm\]: the unit 'mm' is of another quantity; use N"),
        ("speed,velocity,force\n0,0,0", "columns 1 and 2 both give velocity"),
        ("speed\n0", "the column force is missing; add it"),
        ('speed,force,\n0,0\n1,"1\n2,2\n', "row 3: has a quotation mark that is not closed"),
        ("0,0\n1,1", "has no header .*: velocity, force"),
        ("speed,force\n\n", "no rows"),
        (b"PK\x03\x04 and no more", "not an xlsx workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or password-protected"),
    ],
)
def test_refusals_name_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, CURVE)


def test_a_fault_far_down_is_found_in_its_row(read):
    with pytest.raises(InputError, match=f"row {CHUNK_ROWS + 12}, column force"):
        read("speed,force\n" + "0,0\n" * (CHUNK_ROWS + 10) + "0,x\n", CURVE)


def test_the_row_limit_is_exact(read):
    assert len(read("speed,force\n" + "0,0\n" * 5, CURVE, most_rows=5)) == 5
    with pytest.raises(InputError, match="limit of 5 rows"):
        read("speed,force\n" + "0,0\n" * 6, CURVE, most_rows=5)


def test_a_repeated_point_must_agree(read):
    text = "name,x,y,z\nhub,1,2,3\nball,0,0,0\nHub,1,2,{}\n"
    assert list(read(text.format(3), POINTS).distinct("name")["name"]) == ["hub", "ball"]
    with pytest.raises(InputError, match="rows 2 and 4: have the same name but differ in z"):
        read(text.format(4), POINTS).distinct("name")


def test_a_descending_curve_in_other_units(read):
    table = read('Speed [mm/s],Force [kN]\n"1,000.0",2.5\n0,0\n-500,-1\n', CURVE).sorted_by("velocity")
    assert (list(table["velocity"]), list(table["force"])) == ([-0.5, 0, 1], [-1000, 0, 2500])
    assert list(table.rows) == [4, 3, 2]


def test_a_surveyed_profile_keeps_its_digits(reference):
    path = reference / "roads" / "iri_profile_1.csv"
    table = read_table(path, [Column("x", "m"), Column("z", "m")])
    np.testing.assert_array_equal([table["x"], table["z"]], np.loadtxt(path, delimiter=",", skiprows=1).T)


def test_a_history_keeps_repeated_times_and_may_lack_inputs(read):
    table = read("Time [ms],Road slope [%]\n0,0\n1000,0\n1000,5\n", HISTORY)
    assert (list(table["time"]), list(table["road_slope"])) == ([0, 1, 1], [0, 0, 0.05])
    assert "rack_displacement" not in table


def test_unknown_columns(read):
    text = "time,rack_displacment [mm]\n0,a\n"
    with pytest.raises(InputError, match=r"not known\. Did you mean rack_displacement\?"):
        read(text, HISTORY)
    assert read(text, HISTORY, ignore_unknown=True).ignored == ("rack_displacment [mm]",)
    with pytest.raises(InputError, match="force is missing; is it 'Forse'"):
        read("speed,Forse\n0,0", CURVE, ignore_unknown=True)


def test_a_sheet_is_never_guessed(read):
    content = workbook(front=[["speed", "force"], [1, 2]], rear=[["speed", "force"], [1, 3]])
    assert read(content, CURVE, sheet="Rear")["force"] == [3]
    with pytest.raises(InputError, match=r"several sheets with these columns \(front, rear\)"):
        read(content, CURVE)
    with pytest.raises(InputError, match="Did you mean rear"):
        read(content, CURVE, sheet="rears")


def test_a_cell_shown_as_a_percentage_is_not_divided_twice(read):
    book = openpyxl.load_workbook(io.BytesIO(workbook(run=[["time", "road_slope [%]"], [0, 0.05]])))
    book["run"]["B2"].number_format = "0%"
    book.save(content := io.BytesIO())
    with pytest.raises(InputError, match="'5%' is not a finite number"):
        read(content.getvalue(), HISTORY)


PIECES = st.sampled_from([b"", b",", b";", b".", b'"', b"\n", b"\t", b" ", b"[", b"e999", b"-"]) | st.binary(max_size=3)


@settings(derandomize=True, max_examples=250, deadline=None, database=None)
@given(
    st.sampled_from(list(SAME_POINTS)), st.lists(st.tuples(st.integers(0, 6000), st.integers(0, 3), PIECES), max_size=3)
)
@pytest.mark.filterwarnings("ignore::fmuvehicle.InputWarning")
def test_a_mangled_table_is_read_or_refused(read, form, edits):
    original = SAME_POINTS[form]
    content = bytearray(original.encode() if isinstance(original, str) else original)
    for place, removed, piece in edits:
        start = place % len(content)
        content[start : start + removed] = piece
    try:
        table = read(bytes(content), POINTS)
    except InputError:
        assert edits
        return
    assert all(np.isfinite(table[axis]).all() and len(table[axis]) == len(table) for axis in "xyz")
