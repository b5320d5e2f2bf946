"""Tracks written back in the coordinates that the plan was given in."""

from pathlib import Path

import numpy as np

from pedcast.geometry.coordinates import Coordinates

_CHUNK = 500_000  # rows


def write_plan_tracks(tracks: Path, target: Path, coordinates: Coordinates) -> None:
    """Copy a run's trajectories.txt to a CSV file, with times, and with x and y in the plan's coordinates."""
    import pandas as pd

    with tracks.open(encoding="utf-8") as source, target.open("w", encoding="utf-8", newline="") as file:
        header = []
        while (line := source.readline()).startswith("#"):
            header.append(line.removeprefix("#").split())
        fps = next(float(words[1]) for words in header if words[:1] == ["framerate:"])
        names = [name.partition("/")[0] for name in header[-1]]
        axes = ["longitude", "latitude"] if coordinates.are_degrees else ["x", "y"]
        columns = [*names[:2], "time", *axes, *names[4:]]
        pd.DataFrame(columns=columns).to_csv(file, index=False, lineterminator="\n")
        if not line:  # nobody entered
            return
        decimals = max(0, round(np.log10(coordinates.matrix[0][0] / 1e-5)))  # a hundredth of a millimetre
        for rows in pd.read_csv(tracks, sep=" ", names=names, skiprows=len(header), chunksize=_CHUNK):
            rows[axes] = coordinates.from_metres(rows[["x", "y"]]).round(decimals)
            rows["time"] = rows["frame"] / fps
            rows[columns].to_csv(file, index=False, header=False, lineterminator="\n")
