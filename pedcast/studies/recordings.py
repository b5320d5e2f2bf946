"""The `data.root` setting of the studies that read the Jülich recordings."""

from pedcast.data.datasets.catalogue import Run, find_runs, require_geometries
from pedcast.support.errors import InputError
from pedcast.support.settings import Settings


class Data(Settings):
    root: str | None


def recorded_runs(root: str | None) -> list[Run]:
    if root is None:
        raise InputError("This study needs the recordings. Add data.root=DIR; `pedcast fetch` gets them.")
    runs = find_runs(root)
    require_geometries(runs)
    return runs
