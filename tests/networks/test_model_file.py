import pickle
import zipfile

import numpy as np
import pytest
import safetensors.numpy
import torch

from pedcast.features.paper_view import PaperView
from pedcast.networks.config import PaperConfig, RouteConfig
from pedcast.networks.model_file import ModelFile, read_model, save_model
from pedcast.networks.tensor_archive import read_archive
from pedcast.rollout.registry import load_model
from pedcast.support.errors import InputError


@pytest.fixture(params=[RouteConfig(), PaperConfig(features=PaperView(ray_step=18))], ids=["route", "paper"])
def saved(request, tmp_path):
    weights = {name: values.numpy() for name, values in request.param.build().state_dict().items()}
    trained = ModelFile(request.param, weights, {"narrowest_opening": 0.7})
    save_model(trained, tmp_path / "model.pt")
    return trained, tmp_path / "model.pt"


def rewrite(path, change):
    content = torch.load(path, weights_only=True)
    change(content)
    torch.save(content, path)


def test_a_model_file_keeps_weights_settings_and_version(saved):
    trained, path = saved
    assert torch.load(path, weights_only=True)["format_version"] == 2
    back = read_model(path)
    assert back.config.model_dump() == trained.config.model_dump()
    np.testing.assert_equal(back.weights, trained.weights)
    assert load_model(path).limits == {"narrowest_opening": 0.7}


@pytest.mark.parametrize(
    "change",
    [
        lambda content: content.pop("weights"),
        lambda content: content["weights"].popitem(),
        lambda content: content["weights"]["standardise.mean"].fill_(np.nan),
        lambda content: content["model"]["features"].update(sectors=8),
        lambda content: content["model"]["features"].update(sectors=10**9),
        lambda content: content.pop("format_version"),
        lambda content: content["weights"].update({"head.0.bias": torch.ones(10**6)}),
    ],
)
def test_a_model_file_that_does_not_fit_together_is_refused(saved, change):
    rewrite(saved[1], change)
    with pytest.raises(InputError, match=r"model\.pt is damaged"):
        load_model(saved[1])


@pytest.mark.parametrize("kept", [0, 0.01, 0.5])
def test_a_truncated_model_file_is_refused(saved, kept):
    content = saved[1].read_bytes()
    saved[1].write_bytes(content[: int(kept * len(content))])
    with pytest.raises(InputError, match="damaged"):
        load_model(saved[1])


def test_a_model_file_with_a_flipped_bit_is_refused(saved):
    trained, path = saved
    content = bytearray(path.read_bytes())
    content[content.index(max(trained.weights.values(), key=np.size).tobytes()[:64]) + 20] ^= 1
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        load_model(path)


def test_a_newer_format_is_refused_by_name(saved):
    rewrite(saved[1], lambda content: content.update(format_version=3))
    with pytest.raises(InputError, match="format version 3"):
        load_model(saved[1])


def test_safetensors_hold_the_same_model_and_any_flipped_bit_shows(saved):
    trained, path = saved[0], saved[1].with_suffix(".safetensors")
    save_model(trained, path)
    np.testing.assert_equal(safetensors.numpy.load_file(path), trained.weights)
    assert read_model(path).fingerprint == read_model(saved[1]).fingerprint == load_model(path).fingerprint
    whole = path.read_bytes()
    for place in (3, whole.index(b"0.7"), len(whole) // 2, len(whole) - 4):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        with pytest.raises(InputError, match="damaged"):
            load_model(path)


def test_a_crafted_model_file_runs_no_code(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    torch.save({"format_version": 1, "weights": Trap()}, tmp_path / "model.pt")
    with pytest.raises(InputError, match="damaged"):
        load_model(tmp_path / "model.pt")
    assert not (tmp_path / "ran").exists()


class View:
    """Any layout over a storage of eight values."""

    def __init__(self, *layout):
        self.layout = layout

    def __reduce_ex__(self, protocol):
        rebuild, (storage, _, _, _, *rest) = torch.arange(8.0).__reduce_ex__(protocol)
        return rebuild, (storage, *self.layout, *rest)


@pytest.mark.parametrize(
    "layout", [(4, (-1,), (2,)), (4, (3,), (2,)), (-1, (1,), (1,)), (0, (5,), (2**60,)), (0, (9,), (0,))]
)
def test_a_tensor_cannot_reach_beyond_its_storage(layout, tmp_path):
    torch.save(View(1, (3,), (2,)), tmp_path / "model.pt")
    assert read_archive(tmp_path / "model.pt").tolist() == [1, 3, 5]
    torch.save(View(*layout), tmp_path / "model.pt")
    with pytest.raises(pickle.UnpicklingError):
        read_archive(tmp_path / "model.pt")


def doubled(times):
    return [inner := doubled(times - 1), inner] if times else []


@pytest.mark.parametrize(
    "index",
    [pickle.dumps(doubled(60), 2), b"\x80\x02Nr\x00\x00\x00\x01."],
    ids=["2^60 shared lists", "a far slot of the memo"],
)
def test_a_few_bytes_cannot_stand_for_endless_work_or_memory(index, tmp_path):
    with zipfile.ZipFile(tmp_path / "model.pt", "w") as archive:
        archive.writestr("archive/data.pkl", index)
    with pytest.raises(pickle.UnpicklingError):
        read_archive(tmp_path / "model.pt")


def test_a_model_file_with_a_mangled_index_is_read_or_refused_but_never_a_crash(saved):
    path, rng, refused = saved[1], np.random.default_rng(0), 0
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for _ in range(40):
        index = bytearray(members["archive/data.pkl"])
        index[rng.integers(len(index))] = rng.integers(256)
        with zipfile.ZipFile(path, "w") as archive:  # so that the checksums hold
            for name, data in (members | {"archive/data.pkl": bytes(index)}).items():
                archive.writestr(name, data)
        try:
            load_model(path)
        except InputError:
            refused += 1
    assert refused > 20
