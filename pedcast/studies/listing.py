"""Which studies there are. A study is found by its file in `conf/study`; none is imported for this."""

import ast
from pathlib import Path

from pedcast.support.config import CONF


def list_studies() -> dict[str, str]:
    """Each study's name, and the first line of its docstring."""
    return {name: _first_line(path) for name, path in _files().items()}


def study_module(name: str) -> str:
    """The dotted name of a study's module."""
    return f"{__package__}.{_files()[name].parent.name}.{name}"


def _files() -> dict[str, Path]:
    names = sorted(path.stem for path in CONF.glob("study/*.yaml"))
    return {name: path for name in names for path in Path(__file__).parent.glob(f"*/{name}.py")}


def _first_line(module: Path) -> str:
    return (ast.get_docstring(ast.parse(module.read_bytes())) or "").partition("\n")[0]
