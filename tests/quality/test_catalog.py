"""The catalog has an entry for every check id that the source uses, and for no others."""

import ast
from collections import defaultdict
from pathlib import Path

import pytest

import ecrf
from ecrf.quality import catalog
from ecrf.quality.catalog import CATALOG
from ecrf.quality.reports.discrepancies import CHECKS_BY_PROBLEM


@pytest.fixture(scope="module")
def modules():
    """The syntax tree of every module of `ecrf` but the catalog, by its path."""
    paths = set(Path(ecrf.__file__).parent.rglob("*.py")) - {Path(catalog.__file__)}
    return {path: ast.parse(path.read_text("utf-8")) for path in sorted(paths)}


def is_check_parameter(name):
    return name in ("check", "check_id") or name.endswith("_check")


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def parameter_names(node):
    """Return a function's positional parameters, or the fields of a dataclass or NamedTuple."""
    if isinstance(node, ast.FunctionDef):
        return [argument.arg for argument in node.args.args if argument.arg not in ("self", "cls")]
    if isinstance(node, ast.ClassDef):
        return [ast.unparse(line.target) for line in node.body if isinstance(line, ast.AnnAssign)]
    return []


def text_constants(modules):
    """Return the value of each module-level name that is assigned a text."""
    return {
        ast.unparse(statement.targets[0]): statement.value.value
        for tree in modules.values()
        for statement in tree.body
        if isinstance(statement, ast.Assign) and is_text(statement.value)
    }


def find_check_ids(modules):
    """Return each text that is passed for a parameter named `check`, with where it is passed."""
    constants = text_constants(modules)
    check_positions = defaultdict(set)
    for tree in modules.values():
        for node in ast.walk(tree):
            for position, name in enumerate(parameter_names(node)):
                if is_check_parameter(name):
                    check_positions[node.name].add(position)

    places = {}
    for path, tree in modules.items():
        for call in ast.walk(tree):
            if not isinstance(call, ast.Call):
                continue
            callee = ast.unparse(call.func).rpartition(".")[2]
            arguments = [call.args[n] for n in check_positions[callee] if n < len(call.args)]
            arguments += [k.value for k in call.keywords if is_check_parameter(k.arg or "")]
            for argument in arguments:
                text = argument.value if is_text(argument) else constants.get(ast.unparse(argument))
                if text:
                    places[text] = f"{path}, line {argument.lineno}"
    return places


def test_every_check_is_in_the_catalog(modules):
    missing = {check: at for check, at in find_check_ids(modules).items() if check not in CATALOG}
    assert not missing, "add these to ecrf/quality/catalog.py"


def test_search_finds_ids_however_they_are_passed(modules):
    new_code = """
points.findings(check="by-keyword", severity="warning", rows=rows, message=describe)
Finding("by-position", "warning", layer, message)
"""
    found = find_check_ids(modules | {"new.py": ast.parse(new_code)})
    # The last three come from reading a layer, from compiling and from the MSAG checks.
    assert found.keys() >= {"by-keyword", "by-position", "no-uri", "stack", "msag-zone"}


def test_every_entry_is_used(modules):
    texts = {node.value for tree in modules.values() for node in ast.walk(tree) if is_text(node)}
    assert CATALOG.keys() - texts == set()


def test_discrepancy_problems_name_real_checks():
    listed = {check for checks in CHECKS_BY_PROBLEM.values() for check in checks}
    assert listed - CATALOG.keys() == set()


def test_entries_fit_the_line_that_a_report_makes_of_them():
    for check, (title, fix) in CATALOG.items():
        assert title[0].isupper() and not title.endswith("."), check
        assert fix[0].isupper() and fix.endswith("."), check
