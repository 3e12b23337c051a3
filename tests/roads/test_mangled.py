import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fmuvehicle.description.errors import InputError, InputWarning
from fmuvehicle.roads.loading import read_road
from tests.roads.looking import samples

ROAD_FILE = b"""format = 1
iso8608 = { roughness = "C", length = 100, seed = 3, track = 1.5 }
bump = [{ x = 10, length = 2.0, height = 0.1, count = 3, spacing = 5.0 }]
pothole = [{ x = 20, y = 0.8, length = 1.0, width = 0.5, depth = 0.05, ramp = 0.01 }]
grade = [{ x = 30, slope = 0.1, transition = 4.0, angle = 0.1 }]
friction = [{ x = 5, scale = 0.3 }]
"""
PROFILE = b"x [m],z_left,z_right\n0,0.01,0\n0.5,0.02,0.01\n1.25,0.0,-0.01\n4,0.03,0.02\n"
NUMBER = re.compile(rb"-?\d[\d.]*")
HARD_NUMBERS = b"0", b"-1", b"1e-300", b"1e308", b"1e9", b"1e5", b"nan", b"inf", b"", b"99999999999999999999"
CHANGES = st.lists(
    st.tuples(
        st.sampled_from(["number", "bytes", "cut", "line"]),
        st.integers(0, 2**20),
        st.sampled_from(HARD_NUMBERS),
        st.binary(min_size=1, max_size=4),
    ),
    min_size=1,
    max_size=3,
)


def mangled(content, changes):
    for kind, place, number, noise in changes:
        # Half of the changes fall among the first bytes, where a header lies.
        at = place * 7919 % (min(len(content), 3000 if place % 2 else len(content)) + 1)
        if kind == "number" and (found := NUMBER.search(content, at)):
            content = content[: found.start()] + number.rjust(len(found[0])) + content[found.end() :]
        elif kind == "bytes":
            content = content[:at] + noise + content[at + len(noise) :]
        elif kind == "cut":
            content = content[:at]
        else:
            content = content[: content.rfind(b"\n", 0, at) + 1] + content[at:].partition(b"\n")[2]
    return content


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["handmade_curved_banked_sloped.crg", "detrended_rms_course_1in.crg", "profile.csv", "road.toml"]
)
def test_a_mangled_road_is_read_or_refused(name, request, tmp_path):
    own = {"profile.csv": PROFILE, "road.toml": ROAD_FILE}
    content = own.get(name) or (request.getfixturevalue("reference") / "roads" / name).read_bytes()
    content = re.sub(rb"(?m)^\*[ *\r\n].*\n", b"", content[:8000]) + content[8000:]  # comments would absorb the changes
    path, outcomes = tmp_path / name, set()

    @settings(max_examples=120, derandomize=True, deadline=None, database=None)
    @given(CHANGES)
    def read_or_refused(changes):
        path.write_bytes(mangled(content, changes))
        try:
            with warnings.catch_warnings(action="error"):
                warnings.simplefilter("ignore", InputWarning)
                road = read_road(path)
        except InputError as refusal:
            assert name in str(refusal)
            outcomes.add("refused")
        else:
            assert np.isfinite([*road.start, *samples(road, [-5.0, 3.0, 21.0], 0.7).ravel()]).all()
            outcomes.add("read")

    read_or_refused()
    assert outcomes == {"read", "refused"}
