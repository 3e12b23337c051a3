import pytest

from fmuvehicle.fmi.export import export_native
from fmuvehicle.fmi.platforms import PLATFORMS, host_platform
from tests.fmi.importer import Instance, Unpacked
from tests.fmi.toy import toy_program


@pytest.fixture(scope="session")
def export_toy(tmp_path_factory):
    def export(name="toy", interface="cs", platforms=None, **options):
        folder = tmp_path_factory.mktemp("toy")
        program, path = toy_program(name, continuous=interface != "cs"), folder / "toy.fmu"
        export_native(program, path, platforms=platforms or [host_platform()], interface=interface, **options)
        return Unpacked(path, folder / "unpacked")

    return export


@pytest.fixture(scope="session")
def toy(export_toy):
    """With both interfaces, for every platform."""
    return export_toy(interface="both", platforms=list(PLATFORMS))


@pytest.fixture(scope="session")
def toy_cs(export_toy):
    return export_toy()


@pytest.fixture(scope="session")
def toy_me(export_toy):
    return export_toy(interface="me")


@pytest.fixture
def mass(toy):
    return Instance(toy)


@pytest.fixture(scope="session")
def hmmwv(exported, tmp_path_factory):
    """With both interfaces, for every platform."""
    return Unpacked(exported("hmmwv", platforms=PLATFORMS, interface="both"), tmp_path_factory.mktemp("hmmwv"))


@pytest.fixture
def fmu(request):
    """The FMU whose fixture is named by an indirect parameter."""
    return request.getfixturevalue(request.param)
