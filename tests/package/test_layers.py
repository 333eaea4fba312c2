"""Imports go one way."""

import ast
import graphlib
from pathlib import Path

import pytest

import ipmflow

PACKAGE = Path(ipmflow.__file__).parent
FILES = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}


def imported_by(path):
    """Inside functions too."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("ipmflow"):
            for name in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names)):
                if name.removeprefix("ipmflow.") in FILES:
                    yield name.removeprefix("ipmflow.")


@pytest.mark.parametrize("part", [lambda name: name, lambda name: name.partition(".")[0]], ids=["modules", "folders"])
def test_there_is_no_import_circle(part):
    needs = {part(name): set() for name in FILES}
    for name, path in FILES.items():
        needs[part(name)] |= set(map(part, imported_by(path))) - {part(name)}
    order = list(graphlib.TopologicalSorter(needs).static_order())
    assert order.index(part("_engines.table")) < order.index(part("_reduce.chain")) < order.index(part("_solve.steps"))
