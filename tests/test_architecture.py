"""Imports run one way, and the reference pages match the code."""

import ast
import re
from graphlib import TopologicalSorter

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
    ["output"],
    ["description", "cores"],
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}
# The lab sees a vehicle only as an FMU, and the code generator only graphs.
ALLOWED = {"lab": ("description", "output", "cores", "roads.iso8608", "fmi.compiler", "fmi.platforms"), "codegen": ()}
PACKAGE = ROOT / "fmuvehicle"
MODULES = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}


def imported_by(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{module} has a relative import"
            for alias in node.names:
                package, _, name = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").partition(".")
                candidates = name, name.rpartition(".")[0], f"{name.rpartition('.')[0]}.__init__"
                yield from [each for each in candidates if package == "fmuvehicle" and each in MODULES][:1]


IMPORTS = {module: set(imported_by(module)) for module in MODULES}


def test_imports_run_one_way():
    wrong = []
    for module, imported in IMPORTS.items():
        own = module.partition(".")[0]
        allowed = {own, *ALLOWED.get(own, (name for name in DEPTH if DEPTH[name] > DEPTH[own]))}
        wrong += [f"{module} imports {name}" for name in imported if not {name, name.partition(".")[0]} & allowed]
    assert not wrong


def test_no_modules_import_each_other_in_a_circle():
    order = list(TopologicalSorter(IMPORTS).static_order())
    assert order.index("multibody.algebra") < order.index("solvers.model") < order.index("api")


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
