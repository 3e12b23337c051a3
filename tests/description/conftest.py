import shutil

import pytest

from tests.description.files import HMMWV


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(HMMWV.parent, tmp_path / "Müller's car") / "vehicle.toml"
