import pytest

from pedcast.support.config import compose
from pedcast.support.errors import InputError


def test_overrides_give_plain_typed_values():
    values = compose("train", ["seed=3", "trainer.devices=2", "data.holdout=[corner,corridor]"])
    assert (values["seed"], values["trainer"]["devices"]) == (3, 2)
    assert type(values) is dict and values["data"]["holdout"] == ["corner", "corridor"]


@pytest.mark.parametrize(
    "path", ["2024", "a,b", "my runs/Jülich (1)", r"C:\runs\x", "a=b", "${x}", "[draft]"]
)
def test_any_folder_name_is_kept_as_typed(path):
    assert compose("study", [f"out={path}"])["out"] == path


def test_text_outside_hydras_grammar_is_taken_as_text():
    assert compose("train", ["data.scene=Halle Süd (neu).yaml"])["data"]["scene"] == "Halle Süd (neu).yaml"


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("sead=1", "no setting 'sead'. Did you mean seed"),
        ("devices=2", "Did you mean trainer.devices"),
        ("model=nothing", "no such model. Choose one of"),
        ("seed", "Write key=value"),
        ("--out=x", "Write key=value"),
        ("seed=1,2", "several values"),
        ("seed=[1", r"Cannot apply seed=\[1"),
        ("seed=${nothing}", "Cannot apply seed"),
    ],
)
def test_a_bad_override_is_named(override, message):
    with pytest.raises(InputError, match=message):
        compose("train", ["overwrite=true", override])
