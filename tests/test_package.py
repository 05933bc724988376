"""The shape of the package: imports point back along the data's way, and public names are the listed ones."""

import ast
import re
from pathlib import Path

import pytest

import bad

ROOT = Path(__file__).parents[1]
# A module may import from its own line and those above it.
LAYERS = [
    "__init__ _core",
    "reading metrics",
    "preprocess symbols",
    "similarity fleet.changes relations network",  # build_network offers the changes as its second similarity
    "mdl patterns",
    "embedding",
    "forest sensor_model",
    "paper nearest",
    "fleet",
    "report",
    "cli __main__",
]
LAYER = {name: place for place, line in enumerate(LAYERS) for name in line.split()}
MODULES = {".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in sorted(ROOT.glob("bad/**/*.py"))}


def layer(module):
    parts = module.split(".")
    return LAYER.get(".".join(parts[1:3]), LAYER[parts[1]])


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("module", MODULES)
def test_imports_point_one_way(module):
    names = list(imports(MODULES[module]))
    assert [name for name in names if name.startswith("bad.") and layer(name) > layer(module)] == []
    assert module == "bad.cli.__init__" or not any(name.startswith("bad_compendium") for name in names)
    if layer(module) < LAYER["report"]:  # the algorithms read no file and draw nothing
        assert not any(name.startswith("matplotlib") for name in names)
        assert module.startswith("bad.reading") or not any(name.startswith("bad.reading") for name in names)


def test_the_public_names_are_those_of_the_manual():
    listed = set(
        re.findall(r"`bad\.(\w+)|= bad\.(\w+)", (ROOT / "docs/python.md").read_text(encoding="utf-8"))
    )
    assert {a or b for a, b in listed} == set(dir(bad))
    assert all(hasattr(bad, name) for name in dir(bad))


@pytest.mark.parametrize(
    "page", ["README.md", *(f"docs/{path.name}" for path in sorted(ROOT.glob("docs/*.md")))]
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", (ROOT / page).read_text(encoding="utf-8"))
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []
