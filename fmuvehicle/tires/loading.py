"""From a .tir file, or from the tire section of a vehicle file, to a tire."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Discriminator, Tag

from fmuvehicle.description.fields import FileName, Section, Switch
from fmuvehicle.tires.cubic import CubicSettings
from fmuvehicle.tires.fiala import FialaSettings, fiala_from
from fmuvehicle.tires.magic_file import magic_formula
from fmuvehicle.tires.model import Tire
from fmuvehicle.tires.property_file import PropertyFile
from fmuvehicle.tires.sti import StiSettings

VERSION_BY_FITTYP = {5: "5.2", 6: "5.2", 21: "5.2", 52: "5.2", 61: "6.1", 62: "6.2"}
SUPPORTED = "give a file of Magic Formula 5.2 (PAC2002), 6.1 or 6.2, or of the Fiala model"


class FileSettings(Section):
    file: FileName
    friction_ellipse: Switch | None = None  # None leaves it to the file's FE_METHOD


def _model_name(settings: Any) -> Any:
    keys = dict(settings) if isinstance(settings, dict | Section) else {}
    return str(keys["model"]) if "model" in keys else "tir" if "file" in keys else None


TireSettings = Annotated[
    Annotated[FileSettings, Tag("tir")]
    | Annotated[FialaSettings, Tag("fiala")]
    | Annotated[StiSettings, Tag("sti")]
    | Annotated[CubicSettings, Tag("cubic")],
    Discriminator(
        _model_name,
        custom_error_type="tire_model",
        custom_error_message='must have file = "NAME.tir", or model = "fiala", "sti" or "cubic"',
    ),
]


def make_tire(settings: TireSettings, folder: Path) -> Tire:
    """`folder` is where a relative file name starts."""
    if isinstance(settings, FileSettings):
        return read_tire(folder / settings.file, settings.friction_ellipse)
    return settings.tire()


def read_tire(path: str | Path, friction_ellipse: bool | None = None) -> Tire:
    """The tire as the file gives it, not mirrored."""
    return _tire(PropertyFile(path), friction_ellipse)


def unused_keys(path: str | Path) -> list[str]:
    """The keys of a .tir file that its model does not read."""
    file = PropertyFile(path)
    _tire(file, None)
    return file.unused_keys()


def _tire(file: PropertyFile, friction_ellipse: bool | None) -> Tire:
    form = file.text("PROPERTY_FILE_FORMAT")
    if "FITTYP" in file:
        fit = file.number("FITTYP")
        if fit not in VERSION_BY_FITTYP:
            named = f" ({form[:40]})" if form else ""
            raise file.error("FITTYP", f"the model {fit:g}{named} is not supported; {SUPPORTED}")
        return magic_formula(file, VERSION_BY_FITTYP[int(fit)], friction_ellipse)
    if form in ("PAC2002", "MF_05"):
        return magic_formula(file, "5.2", friction_ellipse)
    if form == "FIALA":
        return fiala_from(file)
    if form in ("", "USER", "MF-TYRE"):
        raise file.error("FITTYP", f"is missing, and PROPERTY_FILE_FORMAT names no model; {SUPPORTED}")
    raise file.error("PROPERTY_FILE_FORMAT", f"the model {form[:40]!r} is not supported; {SUPPORTED}")
