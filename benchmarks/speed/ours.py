"""pedcast's side. Imports are inside the functions, as they count towards start-up."""

import resource
import tempfile
import time
import warnings
import zlib
from pathlib import Path


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def load(scene):
    """A ready scene's name, a scene's keys, or a tower's storeys and people on each."""
    from pedcast import Scene

    if isinstance(scene, tuple):
        from pedcast.studies.validation.set_ups import tower

        return tower(*scene)
    return Scene.load(scene) if isinstance(scene, str) else Scene(**scene)


def measure(scene, seconds, model="default", threads=1, runs=1):
    """The whole of `simulate --no-report`: placing people, walking, the answers and the trajectory file."""
    start = time.perf_counter()
    from pedcast import simulate

    warnings.simplefilter("ignore")
    scene = load(scene)
    with tempfile.TemporaryDirectory() as folder:
        options = {"model": model, "threads": threads, "out": folder, "report": False, "overwrite": True}
        simulate(scene, duration=0.125, **options)
        ready = time.perf_counter()
        simulate(scene, duration=0.125, **options)
        again = time.perf_counter()
        settings = simulate(scene, duration=seconds, runs=runs, workers=1, **options).summary["settings"]
        spent = time.perf_counter() - again
        checksum = rows = 0
        with (Path(folder) / "trajectories.txt").open("rb") as file:
            while block := file.read(1 << 20):
                checksum, rows = zlib.crc32(block, checksum), rows + block.count(b"\n")
    frames = seconds * settings["fps"]
    walked = runs * rows / (frames + 1) * seconds  # the last frame ends the run, and is no step
    return {
        "rate": walked / spent,
        "stepping_rate": walked * (1 - 0.125 / seconds) / (spent - (again - ready)),
        "step": settings["time_step"],
        "start": ready - start,
        "memory": peak_megabytes(),
        "checksum": checksum,
    }


def arrivals(scene, seconds):
    """The plan and its people, for the peer: entry time, position, exit, pace, time to move."""
    from pedcast.rollout.registry import load_model
    from pedcast.rollout.simulation import run_scene

    scene, people = load(scene), {}

    class Doorkeeper:
        """Notes everyone where they enter, and lets the default model walk them."""

        def __init__(self, model):
            self.dt, self.start, self._model = model.dt, model.start, model

        def velocities(self, crowd, world):
            new = crowd.age == 0
            names = "id", "entered", "position", "exit", "pace", "moves_from"
            for person, *values in zip(*(crowd[name][new].tolist() for name in names), strict=True):
                people[person] = values
            return self._model.velocities(crowd, world)

    run_scene(scene, Doorkeeper(load_model()), duration=seconds)
    return {"area": scene.plan.area.wkt, "exits": scene.plan.exits.tolist(), "people": list(people.values())}
