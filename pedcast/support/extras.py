"""Optional dependencies."""

from importlib import import_module, metadata
from types import ModuleType

from pedcast.support.errors import InputError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or tell the user which extra of pedcast brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the package {module.partition('.')[0]}, which cannot be imported ({error}). "
            f'Run: pip install {_packages_of(extra)} (or in a clone of pedcast: pip install ".[{extra}]")'
        ) from error


def _packages_of(extra: str) -> str:
    """They are named one by one, as an installation from a wheel or a git URL has no source folder."""
    lines = (line.partition(";") for line in metadata.requires("pedcast") or [])
    return " ".join(f'"{package.strip()}"' for package, _, marker in lines if f'"{extra}"' in marker)
