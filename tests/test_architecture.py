"""Imports run one way, and the reference pages match the code."""

import ast
import re

import pytest
import typer

from fmuvehicle.cli import application
from fmuvehicle.description import fields, powertrain, schema
from fmuvehicle.suspensions.axle import suspension_types
from fmuvehicle.vehicle.loading import load_vehicle
from fmuvehicle.vehicle.table import variable_table
from tests.conftest import ROOT

# Each may import only those on later lines.
LAYERS = [
    ["__main__", "__init__"],
    ["cli"],
    ["api", "mechanisms"],
    ["lab", "analysis"],
    ["fmi"],
    ["runtime"],
    ["codegen", "solvers"],
    ["vehicle"],
    ["suspensions", "tires", "roads"],
    ["structures"],
    ["multibody"],
    ["description"],
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}
# The lab sees only FMUs, and the code generator only graphs.
ALLOWED = {"lab": {"description", "roads"}, "codegen": set()}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                parts = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if parts[0] == "fmuvehicle" and len(parts) > 1 and parts[1] in DEPTH:
                    yield parts[1]


def test_imports_run_one_way():
    wrong = []
    for path in (ROOT / "fmuvehicle").rglob("*.py"):
        own = path.relative_to(ROOT / "fmuvehicle").parts[0].removesuffix(".py")
        allowed = ALLOWED.get(own, {name for name in DEPTH if DEPTH[name] > DEPTH[own]})
        wrong += [
            f"{path.relative_to(ROOT)} imports {part}" for part in imported_parts(path) if part not in {own, *allowed}
        ]
    assert not wrong


def page(*names):
    return "".join((ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in names)


def test_every_key_and_suspension_type_is_documented():
    text = page("vehicle-file", "suspensions", "joint-loads", "implicit", "powertrain")
    sections = [
        kind
        for module in (schema, powertrain)
        for kind in vars(module).values()
        if isinstance(kind, type) and issubclass(kind, fields.Section)
    ]
    keys = {key for section in sections for key in section.model_fields} - {"tabled_points"}
    assert [key for key in [*keys, *suspension_types()] if not re.search(rf"\b{key}\b", text)] == []


def test_every_command_and_option_is_documented():
    text = page("command-line")
    for name, command in typer.main.get_command(application()).commands.items():
        assert f"fmuvehicle {name}" in text
        details = text + page("hil", "sweeps", "manoeuvres", "results", "roads", "tires", "python")
        assert [
            option
            for parameter in command.params
            for option in parameter.opts[:1]
            if option.startswith("-") and option not in details
        ] == []


def variable_rows():
    """Of a vehicle that has every kind of variable."""
    changes = {"axle[1].rack.drive": "force"}
    rows = {}
    for variable in variable_table(load_vehicle("sedan_powertrain", method="implicit", changes=changes)):
        name, text = re.sub(r"_[fr][lr]$", "_*", variable.name), variable.description
        kind = "tunable parameter" if variable.tunable else variable.causality
        rows[name] = f"| `{name}` | {kind} | {variable.unit} | {text} |"
    return sorted(rows.values(), key=lambda row: ["input", "parameter", "output"].index(row.split("|")[2].split()[-1]))


def test_the_page_of_variables_is_current():
    assert "\n".join(variable_rows()) in page("variables"), "\n".join(variable_rows())


@pytest.mark.parametrize(
    "path", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda path: path.name
)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], anchor
