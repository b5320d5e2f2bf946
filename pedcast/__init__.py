"""A crowd simulator that learns from recorded crowds."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pedcast.api.checking import Check, check
    from pedcast.api.comparing import Comparison, compare
    from pedcast.api.evaluation import evaluate
    from pedcast.api.filming import save_video
    from pedcast.api.forecasting import Forecast, forecast
    from pedcast.api.importing import import_drawing
    from pedcast.api.models import load_model
    from pedcast.api.plotting import plot_plan, plot_tracks, surroundings
    from pedcast.api.simulation import Result, simulate
    from pedcast.api.training import train
    from pedcast.data.loading import load
    from pedcast.data.recording import Recording
    from pedcast.scene import Scene
    from pedcast.support.errors import InputError, PedcastWarning

    __version__: str

__all__ = [
    "Check",
    "Comparison",
    "Forecast",
    "InputError",
    "PedcastWarning",
    "Recording",
    "Result",
    "Scene",
    "__version__",
    "check",
    "compare",
    "evaluate",
    "forecast",
    "import_drawing",
    "load",
    "load_model",
    "plot_plan",
    "plot_tracks",
    "save_video",
    "simulate",
    "surroundings",
    "train",
]

# Each name is imported on first use, which keeps `pedcast --help` quick.
_HOMES = {
    "Check": "api.checking",
    "Comparison": "api.comparing",
    "Forecast": "api.forecasting",
    "InputError": "support.errors",
    "PedcastWarning": "support.errors",
    "Recording": "data.recording",
    "Result": "api.simulation",
    "Scene": "scene",
    "check": "api.checking",
    "compare": "api.comparing",
    "evaluate": "api.evaluation",
    "forecast": "api.forecasting",
    "import_drawing": "api.importing",
    "load": "data.loading",
    "load_model": "api.models",
    "plot_plan": "api.plotting",
    "plot_tracks": "api.plotting",
    "save_video": "api.filming",
    "simulate": "api.simulation",
    "surroundings": "api.plotting",
    "train": "api.training",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
