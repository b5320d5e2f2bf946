"""Fitting the chain and the inflow, and scoring the baselines. All tracks are synthetic."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit
from scipy.stats import mannwhitneyu

import pedcast
from pedcast.data.recording import Recording
from pedcast.rollout.behaviour.attention import TERMS, Chain, Gaze
from pedcast.rollout.registry import load_model
from pedcast.scene import Scene
from pedcast.scene.corridor_profile import CorridorProfile
from pedcast.studies.attention.labelled import synthetic_tracks
from pedcast.support.errors import InputError, PedcastWarning
from pedcast.training.attention import comparison as rules
from pedcast.training.attention.chain import fit_chain
from pedcast.training.attention.comparison import run_along_tracks
from pedcast.training.attention.fitting import the_store
from pedcast.training.attention.inflow import fit_inflow
from pedcast.training.attention.inputs import with_context
from pedcast.training.attention.logistic import auc, fit_logistic, held_out, quadratic_terms
from pedcast.training.attention.looks import find_looks, fit_comfort
from pedcast.training.attention.observations import observe, prepare

SITE = Scene.load("shopfront")
STORE = the_store(SITE)
TRUE = Chain()
VIEW = """
area: POLYGON ((-2.7 -4, 2.7 -4, 2.7 4, -2.7 4, -2.7 -4))
exits: {north: [[-2.7, 4], [2.7, 4]], south: [[-2.7, -4], [2.7, -4]]}
stores: [{entrance: [[2.7, -2.1], [2.7, 2.1]]}]
"""


def straight_tracks(count, *, looks=True, gaps=(4.0, 8.0), profile=None):
    """Walkers on straight lines through |y| < 5, labelled by the published chain without the simulator."""
    rng = np.random.default_rng(0)
    shares, paces = (profile or CorridorProfile()).draw(count, rng)
    ways = np.where(rng.random(count) < gaps[1] / sum(gaps), 1, -1)
    starts = np.rint(6 * rng.exponential(1 / sum(1 / gap for gap in gaps), count).cumsum())
    x, y = ways * (2.7 - 5.4 * shares), -5.0 * ways
    looking, rows = np.zeros(count, bool), []
    for tick in range(200):
        rows.append(np.column_stack([np.arange(count), starts + tick, x, y, looking])[ways * y <= 5])
        y = y + ways * paces / 6
        s = np.arctan((2.1 - y) / (2.7 - x)) + np.arctan((2.1 + y) / (2.7 - x))
        o = np.arccos(-ways * y / np.hypot(2.7 - x, y))
        chances = np.where(looking, TRUE.keep.chance(s, o), TRUE.start.chance(s, o))
        looking = looks & (rng.random(count) < chances)
    ids, frames, x, y, looking = np.concatenate(rows).T
    return Recording.from_rows(ids, frames, np.column_stack([x, y]), fps=6, columns={"looking": looking == 1})


def as_tianchi(tracks, path):
    """Chinese names, GB18030 and centimetres."""
    table = tracks.to_dataframe().assign(frame=tracks.times).astype({"looking": int})
    table[["x", "y"]] *= 100
    table.columns = ["行人编号", "时间", "横坐标（厘米）", "纵坐标（厘米）", "是否注视"]
    table.round(4).to_csv(path, index=False, encoding="gb18030")
    return path


@pytest.fixture(scope="module")
def pairs():
    return observe(prepare(straight_tracks(600), STORE), STORE)


@pytest.fixture
def view(tmp_path):
    (tmp_path / "view.yaml").write_text(VIEW)
    return tmp_path / "view.yaml"


@pytest.mark.parametrize(
    "make",
    [lambda: straight_tracks(3000), lambda: synthetic_tracks(2000, 0, hurry=True)],
    ids=["plain", "simulated"],
)
def test_the_fit_recovers_known_coefficients_within_their_standard_errors(make):
    table = fit_chain(observe(prepare(make(), STORE), STORE)).table
    errors = []
    for key, rows in table.groupby("transition"):
        true = getattr(TRUE, key)
        assert set(rows["term"]) >= {"intercept", *true.terms}
        # The fit standardises by its own means and deviations.
        raw = true.weights()[[1 + TERMS.index(term) for term in rows["term"][1:]]]
        expected = np.r_[true.weights()[0] + raw @ rows["mean"][1:], raw * rows["sd"][1:]]
        errors += list((rows["coefficient"] - expected) / rows["std_error"])
    assert np.abs(errors).max() < 3 and np.sqrt(np.mean(np.square(errors))) < 1.6


def test_the_fit_recovers_the_comfortable_turning_rate_and_finds_none_if_nobody_slows(pairs):
    assert fit_comfort(pairs) is None
    comfort = fit_comfort(observe(prepare(synthetic_tracks(1500, 0), STORE), STORE))
    assert comfort.mean == pytest.approx(Gaze().comfort_mean, abs=0.03)


def test_terms_that_do_nothing_are_dropped(pairs):
    drawn = np.random.default_rng(0).random(len(pairs)) < expit(1 - pairs["O"])
    fit = fit_chain(pairs.assign(looking=drawn))
    assert (
        list(fit.chain.start.terms) == ["O"] and (fit.table["p_value"][fit.table["term"] == "O"] < 0.05).all()
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [(lambda p: p[p["id"] < 3], "Label more tracks"), (lambda p: p.assign(looking=p["O"] < 1), "no finite")],
)
def test_tracks_that_cannot_settle_the_chain_are_refused(pairs, change, message):
    with pytest.raises(InputError, match=message):
        fit_chain(change(pairs))


@pytest.mark.parametrize("peak", [0.24, 0.76])
def test_the_inflow_is_recovered_whichever_side_people_keep(peak):
    true = CorridorProfile(peak=peak, speed=1.2, speed_curvature=-0.03, speed_sd=0.2)
    tracks = straight_tracks(2000, looks=False, profile=true)
    tracks.columns["looking"][5] = True
    fit = fit_inflow(prepare(tracks, STORE), STORE, SITE.plan)
    assert {s.exit: s.mean_gap for s in fit.streams} == pytest.approx({"north": 4, "south": 8}, rel=0.1)
    assert np.abs(fit.profile.density()[1] - true.density()[1]).mean() * 5.4 < 0.1
    assert (fit.profile.speed, fit.profile.speed_sd) == pytest.approx((1.2, 0.2), abs=0.02)
    assert fit.profile.speed_curvature == pytest.approx(-0.03, abs=0.01)


def test_tracks_that_each_begin_at_zero_give_no_inflow():
    tracks = straight_tracks(300)
    frames = tracks.frames - np.repeat(tracks.frames[tracks.offsets[:-1]], np.diff(tracks.offsets))
    tracks = Recording.from_rows(tracks.ids, frames, tracks.positions, fps=6, columns=tracks.columns)
    with pytest.warns(PedcastWarning, match="one clock"):
        assert fit_inflow(prepare(tracks, STORE), STORE, SITE.plan) is None


@pytest.mark.filterwarnings("ignore:.*had not left")
def test_fit_writes_a_model_and_a_scene_that_simulate_takes(cli, tmp_path):
    path, out = as_tianchi(straight_tracks(300), tmp_path / "tracks.csv"), tmp_path / "fit"
    assert cli("fit", path, "--scene", "shopfront", "--out", out).status == 0
    written = pd.read_csv(out / "coefficients.csv").set_index(["transition", "term"])["coefficient"]
    chain = load_model(out / "model.json").gaze.chain
    assert chain.keep.intercept == pytest.approx(written["keep", "intercept"]) and chain != TRUE
    assert set(pedcast.load(out / "groups.txt").columns["group"]) == {1, 2}
    assert "Attention fit" in (out / "report.html").read_text(encoding="utf-8")
    result = pedcast.simulate(out / "scene.yaml", model=out / "model.json", duration=40)
    assert result.summary["people"]["total"] == 300 and result.tracks.columns["looking"].any()
    assert cli("fit", path, "--scene", "shopfront", "--out", out).status == 2


@pytest.mark.filterwarnings("ignore:.*had not left")
def test_the_fitted_sources_lie_in_the_scene_even_if_tracks_begin_outside_it(cli, tmp_path, view):
    path, out = as_tianchi(straight_tracks(300), tmp_path / "tracks.csv"), tmp_path / "fit"
    assert cli("fit", path, "--scene", view, "--out", out, "--no-report").status == 0
    assert pedcast.simulate(out / "scene.yaml", model="attention", duration=30).summary["people"]["left"]


@pytest.mark.parametrize(
    ("looks", "shift", "scene", "message"),
    [
        (False, 0, "shopfront", "nobody ever looks"),
        (True, 0, "room", "has 0 stores"),
        (True, 10, "shopfront", "behind the store's wall"),
        (True, -10, "shopfront", "lie outside"),
    ],
)
def test_fit_refuses_what_it_cannot_use_and_writes_nothing(cli, tmp_path, looks, shift, scene, message):
    tracks = straight_tracks(40, looks=looks)
    tracks.positions[:, 0] += shift
    outcome = cli("fit", as_tianchi(tracks, tmp_path / "a.csv"), "--scene", scene, "--out", tmp_path / "fit")
    assert outcome.status == 2 and message in outcome.stderr
    assert not list(tmp_path.glob("fit/*"))


@pytest.mark.parametrize("model", ["attention", "default"])
def test_a_labelled_recording_feeds_forecast(cli, tmp_path, view, model):
    path = as_tianchi(straight_tracks(12), tmp_path / "tracks.csv")
    outcome = cli("forecast", path, "--scene", view, "--model", model, "--out", tmp_path / "f", "--no-report")
    assert outcome.status == 0 and "no store" not in outcome.stderr
    summary = json.loads((tmp_path / "f" / "summary.json").read_text())
    assert summary["people"]["scored"] == 12 and summary["scores"]["ade"] < 1
    assert pedcast.load(tmp_path / "f" / "trajectories.txt").columns["looking"].any()


def test_a_forecast_without_a_store_says_so(tmp_path):
    (tmp_path / "bare.yaml").write_text(VIEW.partition("stores")[0])
    with pytest.warns(PedcastWarning, match="no store, so it reduces to its locomotion model"):
        pedcast.forecast(straight_tracks(2), tmp_path / "bare.yaml", model="attention")


def test_the_quick_regression_agrees_with_statsmodels(pairs):
    design, looking = quadratic_terms(pairs[["S", "O"]].to_numpy()), pairs["looking"].to_numpy()
    expected = sm.Logit(looking, design).fit(disp=False).params
    np.testing.assert_allclose(fit_logistic(design, looking), expected, atol=0.01)


def test_auc_is_the_statistic_of_mann_and_whitney():
    rng = np.random.default_rng(0)
    outcomes = rng.random(300) < 0.3
    scores = rng.integers(0, 5, 300) + outcomes
    wins = mannwhitneyu(scores[outcomes], scores[~outcomes]).statistic
    assert auc(scores, outcomes) == pytest.approx(wins / outcomes.sum() / (~outcomes).sum())


def test_a_split_holds_out_a_quarter_of_the_walkers_whole(pairs):
    shares = pd.Series(held_out(pairs["id"].to_numpy(), np.random.default_rng(0))).groupby(pairs["id"]).mean()
    assert set(shares) == {0, 1} and shares.mean() == 0.25


def test_a_rule_run_along_a_track_begins_as_observed_and_then_goes_its_own_way():
    rows = {"id": np.array([1, 1, 2, 2]), "was_looking": np.array([True, False, False, True])}
    unchanging = rules.Rule(lambda rows: 1.0 * rows["was_looking"])
    assert run_along_tracks(unchanging, rows, np.random.default_rng(0)).tolist() == [True, True, False, False]


def test_a_look_ends_with_its_track():
    starts, seconds = find_looks(np.array([1, 1, 1, 1, 2, 2, 2]), np.array([1, 0, 1, 1, 1, 1, 1], bool))
    assert starts.tolist() == [0, 2, 4] and (6 * seconds).tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("fit", "true"),
    [
        (
            rules.zhou,
            lambda r: np.where(
                r["was_looking"], 0.95 * np.exp(-0.2 * r["time_looked"]), expit(1 - r["O"] - 0.4 * r["rho"])
            ),
        ),
        (rules.kremer, lambda r: expit(-1 + 3 * r["S"] * np.exp(-(r["O"] ** 2) / 1.44) - 0.3 * r["rho"])),
    ],
    ids=["Zhou", "Kremer"],
)
def test_a_stand_in_recovers_a_rule_of_its_own_kind(pairs, fit, true):
    looking = run_along_tracks(rules.Rule(true), rules.as_rows(pairs), np.random.default_rng(0))
    was = pd.Series(looking).groupby(pairs["id"]).shift(fill_value=False)
    own = pairs.assign(
        looking=looking, was_looking=was, time_looked=was.groupby((~was).cumsum()).cumsum() / 6
    )
    rows = rules.as_rows(own)
    assert np.abs(fit(own).chance(rows) - true(rows)).mean() < 0.01


def test_wangs_rule_recovers_a_threshold_with_one_draw_per_walker(pairs):
    rows = rules.as_rows(pairs)
    trait = np.random.default_rng(0).normal(1, 2, 600)[rows["id"]]
    looking = trait * 0.9 * (0.5 * rows["psi"] + 0.5 * (1 - rows["shortest_hit"])) > 1
    rule = rules.wang(pairs.assign(looking=looking))
    assert rule.drawn_once and rule.chance(rows).mean() == pytest.approx(looking.mean(), abs=0.01)
    assert not rule.chance(rows)[rows["psi"] == 0].any()


def test_lookers_count_within_three_metres_ahead_at_the_same_tick():
    places = [(0, 0, 0), (0, 0, 2), (0, 2, 0), (0, 0, -1), (0, 0, 4), (1, 0, 1)]
    table = pd.DataFrame(places, columns=["frame", "x", "y"]).assign(
        id=range(6), vx=0.0, vy=1.0, was_looking=True
    )
    first = with_context(table, STORE).iloc[0]
    assert first["lookers"] == 1 and first["density"] == pytest.approx(3 / (9 * np.pi))
