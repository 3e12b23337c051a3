"""The commands and examples of the README and the manual, run as a reader would."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import fmpy
import pytest

from fmuvehicle.fmi import building
from fmuvehicle.vehicle.loading import load_vehicle
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Each fenced block's language and text, and the file that the text before it says to save it as."""
    parts = re.split(r"^```(\w*)\n(.*?)^```\n", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    for before, language, text in zip(parts[::3], parts[1::3], parts[2::3], strict=False):
        saved = re.findall(r"Save as `([^`]+)`", before)
        yield language, text, saved[-1] if saved else None


# Other people's programs, the installation that this run itself stands on, and commands with placeholders.
NOT_RUN = r"omc |OMSimulator |gcc |pip |dask |python3 -m venv|python benchmarks/|.* \.\.\. "
SAMPLES = {
    "track.crg": "$ROAD_CRG\nreference_line_start_u = 0\nreference_line_end_u = 20\nreference_line_increment = 1\n"
    "long_section_v_right = -2\nlong_section_v_left = 2\nlong_section_v_increment = 2\n$\n$KD_DEFINITION\n#:LRFI\n"
    + "".join(f"D:long section {number},m\n" for number in (1, 2, 3))
    + f"$\n{'$' * 72}\n"
    + "".join(f"{0.001 * row:10.7f}" * 3 + "\n" for row in range(21)),
    "in.csv": "x,y\n1,0\n2,0.5\n",
    "points.csv": "fz,kappa,alpha,gamma,vx\n4000,0.1,0.05,0,20\n",
    "inputs.csv": "time,rack_displacement\n0,0\n1,0.002\n",
    "track.csv": "x,y\n0,0\n30,0\n60,3\n90,10\n",
}


@pytest.fixture
def reader(tmp_path, monkeypatch, cli, exported):
    """A folder with the files that the pages take for granted, in which exports are for this computer alone."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "models" / "sedan" / "tire.tir", tmp_path / "front.tir")
    for name, text in SAMPLES.items():
        (tmp_path / name).write_text(text)
    export = building.export_vehicle

    def quickly(vehicle, path, platforms=None, **options):
        """What other tests have built already is not built again."""
        plain = vehicle.name in ("hmmwv", "sedan", "hatchback") and options.get("runtime", "native") == "native"
        if not (plain and not vehicle.road and vehicle.files == load_vehicle(vehicle.name).files):
            return export(vehicle, path, platforms=[fmpy.platform], **options)
        with monkeypatch.context() as original:
            original.setattr(building, "export_vehicle", export)
            shutil.copy(exported(vehicle.name, interface=options.get("interface", "cs")), path)
        return SimpleNamespace(remarks=[])

    monkeypatch.setattr(building, "export_vehicle", quickly)
    with ExitStack() as running:

        def run(line):
            words = shlex.split(line.replace("python build_fmu.py", "fmuvehicle build"), comments=True)
            if "sedan.fmu" in words:
                shutil.copy(exported("sedan"), "sedan.fmu")
            if words[0] == "fmuvehicle":
                status, _, errors = cli(*words[1:])
                assert status == 0, f"{line}\n{errors}"
            elif words[0] in ("cd", "mkdir"):
                {"cd": os.chdir, "mkdir": os.mkdir}[words[0]](words[1])
            else:
                assert words[0] == "python", line
                process = running.enter_context(
                    subprocess.Popen([sys.executable, *(word for word in words[1:] if word != "&")])
                )
                running.callback(process.kill)
                assert words[-1] == "&" or process.wait() == 0, line

        yield run


@pytest.mark.parametrize("page", [page for page in PAGES if any(blocks(page))], ids=lambda page: page.name)
def test_the_page_runs(page, reader, tmp_path):
    names = {}
    for language, text, saved in blocks(page):
        if language == "toml":
            assert tomllib.loads(text)
        if saved:
            Path(saved).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            os.chdir(tmp_path)
            for line in text.replace("\\\n", " ").splitlines():
                if not re.match(NOT_RUN, line):
                    reader(line)
        else:
            assert not re.search(r"^(fmuvehicle|python) ", text, re.MULTILINE), "mark commands as sh, so that they run"


def test_the_manuals_sections_of_vehicle_files_are_valid(tmp_path):
    """Each is laid over a bundled vehicle."""
    shutil.copytree(ROOT / "models" / "sedan", tmp_path, dirs_exist_ok=True)
    shutil.copy(tmp_path / "tire.tir", tmp_path / "front.tir")
    for page in "implicit", "joint-loads", "powertrain", "tires":
        for language, text, _ in blocks(ROOT / "docs" / f"{page}.md"):
            if language == "toml":
                section = tomllib.loads(text)
                changes = {f"axle[1].{key}": value for key, value in section.pop("axle", {}).items() if key != "bodies"}
                changes |= {
                    f"axle[1].bodies.{name}": body
                    for name, body in tomllib.loads(text).get("axle", {}).get("bodies", {}).items()
                }
                assert load_vehicle(tmp_path, changes=changes | section).mass > 1600
