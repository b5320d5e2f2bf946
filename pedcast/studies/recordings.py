"""The `data.root` setting of the studies that read the Jülich recordings."""

from pedcast.data.datasets.catalogue import Run, require_geometries
from pedcast.evaluation.cases import gather_runs
from pedcast.support.errors import InputError
from pedcast.support.settings import Settings


class Data(Settings):
    root: str | None


def recorded_runs(root: str | None, more: str | None = None) -> list[Run]:
    if root is None:
        raise InputError("This study needs the recordings. Add data.root=DIR; `pedcast fetch` gets them.")
    runs = gather_runs(root, more, ())
    require_geometries(runs)
    return runs
