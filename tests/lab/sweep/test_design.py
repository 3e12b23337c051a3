import math

import pytest

from fmuvehicle.description.errors import InputError
from fmuvehicle.lab.sweep.design import grid, read_factors, sample
from fmuvehicle.lab.sweep.journal import Journal, Record


def test_a_grid_has_every_combination_with_the_last_factor_fastest():
    runs = grid(
        read_factors(["manoeuvre.direction=left, right", "payload_x=0:0.3:4", "vehicle.solver.joint_loads=false"])
    )
    assert [tuple(run.values()) for run in runs] == [
        (side, x, False) for side in ("left", "right") for x in (0, 0.1, 0.2, 0.3)
    ]


def test_a_sample_fills_every_slice_and_follows_its_seed():
    factors = read_factors(["payload_mass=100:200", "payload_x=0:100", "manoeuvre.direction=left,right"])
    runs = sample(factors, 100, seed=1)
    masses, places = ([int(run[name]) for run in runs] for name in ("payload_mass", "payload_x"))
    assert (sorted(masses), sorted(places)) == (list(range(100, 200)), list(range(100)))
    assert [mass - 100 for mass in masses] != places
    assert sum(run["manoeuvre.direction"] == "left" for run in runs) == 50
    assert runs == sample(factors, 100, seed=1) != sample(factors, 100, seed=2)


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ([], "from 1 to 24 times"),
        *(([text], "needs the form") for text in ("a", "=1", "a=1,,2", "a=nan", "a=0:inf:3", "a=0:1:1", "a=0:1:2:3")),
        (["a=0:1:10000000000"], "needs the form"),
        (["a=0:1"], "add --samples"),
        (["a=1", "a=2"], "given twice"),
        (["direction=left,right"], "takes numbers"),
        (["a=0:1:1000", "b=0:1:1000"], "1,000,000 runs; the limit is 100,000"),
    ],
)
def test_bad_factors_are_refused(texts, words):
    with pytest.raises(InputError, match=words):
        grid(read_factors(texts))


def test_a_journal_survives_a_torn_last_line(tmp_path):
    path, record = tmp_path / "journal", Record({"a": 0.1 + 0.2, "b": math.inf}, {"a": "m", "b": ""})
    with Journal(path, "study", 3) as journal:
        journal.add({2: record, 0: Record(error="failed")})
    path.write_bytes(path.read_bytes()[:-9])
    with Journal(path, "study", 3) as journal:
        assert journal.records == {2: record}
        journal.add({1: record})
    with Journal(path, "study", 3) as journal:
        assert journal.records == {1: record, 2: record}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"my notes\n", "is not a sweep's journal"),
        (b'{"journal": "fmuvehicle sweep", "format": 2}\n', "has format 2"),
        (b'{"journal": "fmuvehicle sweep", "format": 1, "study": "other"}\n', "another study"),
    ],
)
def test_a_foreign_journal_is_refused_and_left_alone(tmp_path, content, words):
    path = tmp_path / "journal"
    path.write_bytes(content)
    with pytest.raises(InputError, match=words):
        Journal(path, "study", 3)
    assert path.read_bytes() == content


def test_two_sweeps_cannot_share_a_journal(tmp_path):
    pytest.importorskip("fcntl")
    with Journal(tmp_path / "journal", "study", 3), pytest.raises(InputError, match="in use"):
        Journal(tmp_path / "journal", "study", 3)
