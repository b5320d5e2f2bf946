import importlib
import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import pedcast
from pedcast.data.datasets.manifest import Run
from pedcast.data.recording import Recording
from pedcast.scene.scene import scene_file
from pedcast.support.errors import InputError, PedcastWarning
from pedcast.support.parallel.sweep import default_workers, sweep
from pedcast.weights import SHIPPED

HERE = Path(__file__).parent
EXPECTED = [np.random.default_rng(seed).random(3).tolist() for seed in range(6)]


@pytest.fixture
def jobs(monkeypatch):
    monkeypatch.syspath_prepend(HERE)
    return importlib.import_module("sweep_jobs")


@pytest.fixture(params=["local", "ray"])
def spread(request):
    return (
        {"workers": 2}
        if request.param == "local"
        else {"ray_address": request.getfixturevalue("ray_address")}
    )


def draws(log, **options):
    return [{"seed": seed, "log": log, **options} for seed in range(6)]


def callers(log, seed):
    return [int(line) for line in (log / str(seed)).read_text().split()]


def test_results_come_in_order_and_a_killed_worker_costs_none(jobs, spread, tmp_path):
    assert sweep(jobs.draw, draws(tmp_path, die_on=2), description="", **spread) == EXPECTED
    assert [len(callers(tmp_path, seed)) for seed in range(6)] == [1, 1, 2, 1, 1, 1]
    assert os.getpid() not in callers(tmp_path, 0)
    assert sweep(jobs.draw, draws(tmp_path), description="", workers=1) == EXPECTED


def test_an_interrupted_sweep_resumes(jobs, spread, tmp_path):
    options = {"description": "", "cache": tmp_path / "cache", **spread}
    with pytest.raises(InputError, match="Stopped"):
        sweep(jobs.draw, draws(tmp_path, stop_on=5), **options)
    kept = len(list((tmp_path / "cache").iterdir()))
    for seed in range(5):
        (tmp_path / str(seed)).unlink(missing_ok=True)
    assert sweep(jobs.draw, draws(tmp_path, stop_on=5), **options) == EXPECTED
    assert kept >= 1 and sum((tmp_path / str(seed)).exists() for seed in range(6)) == 6 - kept


def test_warnings_and_refusals_reach_the_caller(jobs, spread):
    with pytest.warns(PedcastWarning, match="metres"), pytest.raises(InputError, match="Mend this"):
        sweep(jobs.grumble, [{"refuse": False}, {"refuse": True}], description="", **spread)


def test_a_worker_has_one_thread(jobs, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert sweep(jobs.blas_threads, [{}, {}], description="", workers=2) == [{1}, {1}]


def test_a_job_that_always_kills_its_worker_ends_the_sweep(jobs, spread):
    with pytest.raises(InputError, match="died 3 times"):
        sweep(jobs.die, [{}, {}], description="", **spread)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from pedcast.support.parallel.sweep import sweep\n"
        "def double(x): return 2 * x\n"
        "print(sweep(double, [{'x': 1}, {'x': 2}], description='', workers=2))\n"
    )
    assert subprocess.check_output([sys.executable, script], text=True) == "[2, 4]\n"


def wait_until(condition):
    deadline = time.monotonic() + 40
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(pid):
    try:
        return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_workers_end_with_their_parent(stop, tmp_path):
    code = (
        "import signal, sys, sweep_jobs; from pedcast.support.parallel.sweep import sweep;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "sweep(sweep_jobs.linger, [{'log': sys.argv[1]}] * 3, description='', workers=2)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code, tmp_path], cwd=HERE, stderr=subprocess.DEVNULL
    ) as parent:
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
        parent.send_signal(stop)
        wait_until(lambda: not any(is_running(path.name) for path in tmp_path.iterdir()))
    assert len(list(tmp_path.iterdir())) == 2


def cached(function, folder, **job):
    return sweep(function, [job], description="", cache=folder, workers=1)[0]


def test_the_cache_returns_what_it_was_given(tmp_path):
    tracks = Recording.from_rows(
        [1, 1], [0, 1], [[0, 0], [1, 2]], fps=2, labels={1: "Ö"}, area=shapely.box(0, 0, 3, 3)
    )
    table = pd.DataFrame({"name": ["=a", "b"], "value": [1.5, np.nan]})
    plain = {(1, "a"): [None, True, float("inf"), np.float32(2), (Path("x"),)]}
    results = iter([(tracks, table, plain)])
    for _ in range(2):
        got = cached(lambda: next(results), tmp_path)
    assert got[0] is not tracks and got[0].to_dataframe().equals(tracks.to_dataframe())
    assert (got[0].area, got[0].labels) == (tracks.area, tracks.labels)
    assert got[1].equals(table) and got[2] == plain


def test_the_cache_tells_functions_jobs_and_changed_files_apart(tmp_path):
    def read(path):
        return Path(path).read_text()

    def shout(path):
        return Path(path).read_text().upper()

    path = tmp_path / "scene"
    for text in ("one", "two"):
        path.write_text(text)
        assert [cached(f, tmp_path / "cache", path=str(path)) for f in (read, shout)] == [text, text.upper()]


@pytest.mark.parametrize("wrapped", [False, True])
def test_a_pickle_in_the_cache_is_not_loaded(wrapped, tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "loaded",)

    assert cached(dict, tmp_path, a=1) == {"a": 1}
    (entry,) = tmp_path.iterdir()
    np.savez(entry, tree=np.array([Touch()])) if wrapped else entry.write_bytes(pickle.dumps(Touch()))
    assert cached(dict, tmp_path, a=1) == {"a": 1} and not (tmp_path / "loaded").exists()


def test_the_environment_caps_the_workers(monkeypatch):
    monkeypatch.setenv("PEDCAST_WORKERS", "1")
    assert default_workers() == 1
    monkeypatch.setenv("PEDCAST_WORKERS", "many")
    with pytest.raises(InputError, match="PEDCAST_WORKERS"):
        default_workers()


def test_a_ray_address_that_leads_nowhere_is_refused(monkeypatch):
    monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
    pytest.importorskip("ray")
    with pytest.raises(InputError, match="HOST:PORT"):
        sweep(dict, [{}], description="", ray_address="local")
    with socket.socket() as deaf, pytest.raises(InputError, match="Cannot join"):
        deaf.bind(("127.0.0.1", 0))
        sweep(dict, [{}], description="", ray_address=f"127.0.0.1:{deaf.getsockname()[1]}")


def test_a_job_that_cannot_travel_runs_here():
    lock = threading.Lock()
    assert sweep(dict, [{"a": lock}, {"a": 1}], description="", workers=2) == [{"a": lock}, {"a": 1}]


def test_ray_leaves_the_handler_of_kill_in_place(ray_address):
    before = signal.signal(signal.SIGTERM, ours := lambda *_: None)
    try:
        sweep(dict, [{}], description="", ray_address=ray_address)
        assert signal.getsignal(signal.SIGTERM) is ours
    finally:
        signal.signal(signal.SIGTERM, before)


def test_a_ray_worker_that_ran_out_of_memory_gets_the_advice_for_that(ray_address, monkeypatch):
    import ray

    def get(reference):
        raise ray.exceptions.OutOfMemoryError("The node is running low on memory.")

    monkeypatch.setattr(ray, "get", get)
    with pytest.raises(InputError, match="lack of memory"):
        sweep(dict, [{}], description="", ray_address=ray_address)


def test_a_job_takes_its_files_to_the_node(jobs, ray_address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data/inner").mkdir(parents=True)
    for name in ("a.txt", "b.txt", "data/inner/c.txt"):
        Path(name).write_text(name)
    run = Run(name="b", path=tmp_path / "b.txt", geometry="corridor", plan=None, split="train")
    job = {"file": "a.txt", "nested": {"runs": [run], "a.txt": 1}, "folder": "data"}
    options = {"description": "", "ray_address": ray_address, "files": [Path("data/inner/c.txt")]}
    ((found, keys),) = sweep(jobs.read, [job], **options)
    assert [text for _, text in found] == ["a.txt", "b.txt", "data/inner/c.txt"] and keys == ["runs", "a.txt"]
    assert not any(Path(path).exists() for path, _ in found)  # they were copies, and are gone


def test_runs_on_two_nodes_equal_the_local_ones_though_one_node_is_killed(
    jobs, cluster, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SHIPPED["default"], "own.safetensors")
    shutil.copy(scene_file("room"), "own.yaml")
    (log := tmp_path / "log").mkdir()
    runs = [{"log": log, "seed": seed, "scene": "own.yaml", "model": "own.safetensors"} for seed in range(5)]

    def folders():
        return [line for path in log.iterdir() for line in path.read_text().splitlines()]

    def kill_once_both_work():
        deadline = time.monotonic() + 120
        while len(set(folders())) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
        try:
            cluster.replace_second_node()
        finally:
            (log / "killed").touch()

    (killer := threading.Thread(target=kill_once_both_work)).start()
    spread = sweep(jobs.answers, runs, description="", ray_address=cluster.address)
    killer.join()
    assert len(folders()) == len(runs) + 1 and len(set(folders()) - {str(tmp_path)}) >= 2
    assert spread == sweep(jobs.answers, runs, description="", workers=1) and len(set(spread)) == len(runs)


def test_simulate_and_compare_give_the_same_on_a_cluster(ray_address):
    def both(**where):
        options = {"runs": 3, "model": "constant", **where}
        varied = pedcast.compare("room", vary={"exits.door.width": [1, 2]}, **options)
        return pedcast.simulate("room", **options).summary, varied.summary

    assert both(ray=ray_address) == both(workers=1)
