"""Every public name explains itself, with an example that runs."""

import doctest
import inspect

import pytest

import pedcast


@pytest.mark.filterwarnings("ignore::pedcast.PedcastWarning")
@pytest.mark.parametrize("name", [name for name in pedcast.__all__ if name != "__version__"])
def test_the_example_runs_and_every_argument_is_explained(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PEDCAST_DATA", raising=False)
    monkeypatch.setenv("PEDCAST_WORKERS", "1")
    thing, runner, report = getattr(pedcast, name), doctest.DocTestRunner(optionflags=doctest.ELLIPSIS), []
    assert ">>>" in thing.__doc__
    if inspect.isfunction(thing):
        assert not [key for key in inspect.signature(thing).parameters if f"{key}:" not in thing.__doc__]
    for example in doctest.DocTestFinder().find(thing, globs={"pedcast": pedcast}):
        runner.run(example, out=report.append)
    assert not runner.failures, "".join(report)
