"""The attention studies' measures, their quick reference values, and each study at a tiny size."""

import numpy as np
import pandas as pd
import pytest

from pedcast.data.formats.text import write_text_tracks
from pedcast.data.recording import Recording
from pedcast.scene.corridor_profile import CorridorProfile
from pedcast.studies.attention.corridor import Corridor
from pedcast.studies.attention.experiment import measure, share_starting_a_look
from pedcast.studies.attention.labelled import synthetic_tracks
from pedcast.studies.runner import run_study
from pedcast.support.errors import InputError


def straight(*walkers):
    """Each is (x, speed, the ticks at which they look), from y = −4 to 4."""
    ticks = [np.arange(int(48 / speed)) for _, speed, _ in walkers]
    tracks = list(zip(walkers, ticks, strict=True))
    return Recording.from_rows(
        np.repeat(range(len(walkers)), list(map(len, ticks))),
        np.concatenate(ticks),
        np.concatenate([np.column_stack([0 * k + x, k * speed / 6 - 4]) for (x, speed, _), k in tracks]),
        fps=6,
        columns={"looking": np.concatenate([np.isin(k, looks) for (_, _, looks), k in tracks])},
    )


def run(name, tmp_path, *overrides):
    return run_study(f"attention_{name}", [*overrides, f"out={tmp_path / 'out'}", "workers=1"])


def test_bands_count_each_walker_once_and_add_up_their_looks():
    two_looks = [*range(8), *range(20, 27)]
    found = measure(straight((2.4, 0.5, two_looks), (2.4, 1.5, range(14)), (-2.4, 1.3, [])), 5.4)
    assert found.bands.loc["5"].tolist() == pytest.approx([2, 0.5, 1.0])
    assert found.bands.loc["1"].tolist() == pytest.approx([1, 0, 1.3])
    assert found.bands.loc["all"].tolist() == pytest.approx([3, 1 / 3, 1.1])
    assert found.ever_look == pytest.approx(2 / 3)


def test_a_look_counts_only_if_it_starts_in_view_and_lasts():
    tracks = straight((0, 1, range(10, 19)), (0, 1, range(10, 18)), (0, 1, range(2, 30)), (0, 1, []))
    assert share_starting_a_look(tracks, within=3, lasting=1.5) == 0.25


def test_free_walkers_look_as_often_as_in_the_reference():
    tracks = Corridor().walk(walkers=1200, seed=0, locomotion="free")
    assert measure(tracks, 5.4).ever_look == pytest.approx(0.87, abs=0.04)
    assert share_starting_a_look(tracks, within=3, lasting=1.5) == pytest.approx(0.10, abs=0.03)


def test_the_start_density_peaks_where_that_of_the_reference_does():
    across, density = CorridorProfile().density()
    assert across[np.argmax(density)] == pytest.approx(1.37, abs=0.02)


def test_the_observed_site_gives_the_values_of_the_reference():
    """Those of an independent implementation. They guard the code, and are no claim of the paper."""
    found = measure(Corridor().walk(walkers=800, seed=0, locomotion="zanlungo"), 5.4)
    assert found.ever_look == pytest.approx(0.87, abs=0.04)
    assert found.bands.loc["all"].tolist()[1:] == pytest.approx([0.26, 1.34], abs=0.04)


def test_the_site_study_checks_the_papers_claims_and_warns_of_a_small_sample(tmp_path):
    summary = run("site", tmp_path, "walkers=20")
    assert len(summary["checks"]) == 4
    assert "miss by chance" in summary["notes"][-1]
    assert (tmp_path / "out" / "maps.png").is_file()


def test_the_design_study_takes_other_sizes_and_then_checks_nothing(tmp_path):
    sizes = "corridor_width=4", "entrance_width=5", "display_depth=[0.5,5]"
    summary = run("design", tmp_path, "walkers=300", *sizes)
    shallow, deep = pd.read_csv(tmp_path / "out" / "designs.csv").itertuples()
    assert (deep.corridor_width, deep.entrance_width, deep.display_depth) == (4, 5, 5)
    assert shallow.speed_loss > 2 * deep.speed_loss > 0
    assert summary["checks"] == [] and "not checked" in summary["notes"][-1]


def test_the_width_study_compares_its_ends(tmp_path):
    summary = run("width", tmp_path, "walkers=20", "runs=2", "corridor_width=[3.5,8]", "display_depth=5")
    table = pd.read_csv(tmp_path / "out" / "widths.csv")
    assert (table["speed_on_se"] > 0).all()
    changes = [abs(check["value"]["change"]) for check in summary["checks"][:2]]
    assert changes == pytest.approx([np.ptp(table["speed_on"]), np.ptp(table["p_long"])])


def test_the_comparison_says_what_is_synthetic_and_what_is_a_stand_in(tmp_path, capsys):
    summary = run("models", tmp_path, "walkers=100", "splits=2")
    assert summary["results"]["synthetic"] and "only that the code works" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "out" / "models.csv", index_col="model")
    assert list(table.index) == ["chain", "Wang", "Zhou (stand-in)", "Kremer (stand-in)"]
    assert table["auc_start"]["chain"] > 0.8 and table["wasserstein"].notna().all()


def test_the_input_study_runs_on_a_recording_and_finds_the_inputs_that_made_it(tmp_path):
    write_text_tracks(synthetic_tracks(150, 0, hurry=True), tmp_path / "tracks.txt")
    summary = run("inputs", tmp_path, f"recording={tmp_path / 'tracks.txt'}", "scene=shopfront", "splits=2")
    starting = pd.read_csv(tmp_path / "out" / "input_pairs.csv", index_col="inputs")["auc_start"]
    assert len(starting) == 55 and starting["S + O"] > starting.max() - 0.02
    assert not summary["results"]["synthetic"]


@pytest.mark.parametrize(
    ("name", "override", "message"),
    [
        ("models", "recording=tracks.csv", "both recording=PATH and scene=SCENE"),
        ("design", "corridor_width=0.2", "corridor_width"),
        ("site", "model=social_force", "no attention chain"),
    ],
)
def test_bad_settings_are_refused(tmp_path, name, override, message):
    with pytest.raises(InputError, match=message):
        run(name, tmp_path, override)
