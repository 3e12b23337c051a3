"""The package as users install it: outside the checkout, and with no C compiler on the path."""

import os
import shutil
import subprocess
import sys
import sysconfig

import fmpy
import pytest
from fmpy.validation import validate_fmu

from tests.conftest import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_builds_in_an_empty_folder(source, tmp_path):
    copy, site, empty = tmp_path / "copy", tmp_path / "site", tmp_path / "empty"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.fmu", "docs", "tests"))
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    alone = ["--no-deps", "--no-build-isolation", "--no-index"]
    if source == "wheel":
        subprocess.run([*pip, "wheel", *alone, "--wheel-dir", tmp_path, copy], check=True)
        wanted = next(tmp_path.glob("*.whl"))
    else:
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        for command in (
            ["init", "-q"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm", "Copy"],
        ):
            subprocess.run(["git", *command], cwd=copy, check=True)
        wanted = f"git+{copy.as_uri()}"
    subprocess.run([*pip, "install", *alone, "--target", site, wanted], check=True)
    shutil.rmtree(copy, ignore_errors=True)

    # Without the site module, an editable install of the checkout cannot stand in for this one.
    empty.mkdir()
    environment = os.environ | {
        "PATH": str(empty),
        "PYTHONPATH": os.pathsep.join([str(site), sysconfig.get_path("purelib")]),
    }
    model = "hmmwv" if source == "wheel" else "quarter_car"
    command = [sys.executable, "-S", site / "bin" / "fmuvehicle", "build", model, "--platform", fmpy.platform]
    built = subprocess.run(command, cwd=empty, env=environment, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr
    assert [path.name for path in empty.iterdir()] == [f"{model}.fmu"]
    assert validate_fmu(str(empty / f"{model}.fmu")) == []
