"""Optional dependencies."""

from importlib import import_module
from types import ModuleType

from pedcast.support.errors import InputError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or tell the user which extra of pedcast brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the package {module.partition('.')[0]}, which cannot be imported ({error}). "
            f'In pedcast\'s source folder, run: pip install ".[{extra}]"'
        ) from error
