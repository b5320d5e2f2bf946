"""Which studies there are. A study is found by its file in `conf/study`; none is imported for this."""

import ast
from pathlib import Path

from pedcast.support.config import CONF


def list_studies() -> dict[str, str]:
    """Each study's name, and the first line of its docstring."""
    modules = (Path(__file__).with_name(f"{path.stem}.py") for path in sorted(CONF.glob("study/*.yaml")))
    return {module.stem: _first_line(module) for module in modules if module.is_file()}


def _first_line(module: Path) -> str:
    return (ast.get_docstring(ast.parse(module.read_bytes())) or "").partition("\n")[0]
