"""A crowd simulator that learns from recorded crowds."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pedcast.api.forecast_result import Forecast
    from pedcast.api.forecasting import forecast
    from pedcast.api.result import Result
    from pedcast.api.simulation import simulate
    from pedcast.data.loading import load
    from pedcast.data.recording import Recording
    from pedcast.scene import Scene
    from pedcast.support.errors import InputError, PedcastWarning

    __version__: str

__all__ = [
    "Forecast",
    "InputError",
    "PedcastWarning",
    "Recording",
    "Result",
    "Scene",
    "__version__",
    "forecast",
    "load",
    "simulate",
]

# Each name is imported on first use, which keeps `pedcast --help` quick.
_HOMES = {
    "Forecast": "api.forecast_result",
    "InputError": "support.errors",
    "PedcastWarning": "support.errors",
    "Recording": "data.recording",
    "Result": "api.result",
    "Scene": "scene",
    "forecast": "api.forecasting",
    "load": "data.loading",
    "simulate": "api.simulation",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
