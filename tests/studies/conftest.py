import pytest


@pytest.fixture
def unplotted(monkeypatch):
    """The names of a study's figures. They are built but not rendered, which would take most of the time."""
    names = []
    monkeypatch.setattr("pedcast.studies.study.Study.figure", lambda _, name, *rest: names.append(name))
    return names
