"""The one rule about imports that import-linter cannot hold (docs/design.md)."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]


def names_from_own_package(top):
    """Yield each name that a module under ``top`` takes from an ``__init__.py`` above it."""
    for path in sorted(top.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if not isinstance(node, ast.ImportFrom):
                continue
            base = path.parents[node.level - 1] if node.level else top
            package = base.joinpath(*(node.module or "").split("."))
            if package in path.parents:
                modules = {each.stem for each in package.iterdir()}
                for name in {alias.name for alias in node.names} - modules:
                    yield f"{path.relative_to(top).as_posix()}: {name}"


def test_no_module_imports_a_name_from_its_own_package():
    assert not [name for top in ("host", "device") for name in names_from_own_package(ROOT / top)]


def test_such_an_import_is_found_and_that_of_a_sibling_is_not(tmp_path):
    (tmp_path / "result").mkdir()
    (tmp_path / "result/document.py").touch()
    (tmp_path / "result/model.py").write_text("from result import Result, document")
    assert list(names_from_own_package(tmp_path)) == ["result/model.py: Result"]
