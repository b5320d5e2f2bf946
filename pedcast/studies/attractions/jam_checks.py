"""The published results of the jamming experiment, as checks. † marks those that nobody has confirmed."""

import pandas as pd

from pedcast.studies.attractions.jam_phases import UNHINDERED
from pedcast.studies.study import Study

# Flow, influx and influence.
TWO_WAY_FREE, TWO_WAY_FROZEN, SPARSE = ("two_way", 4.0, 0.5), ("two_way", 4.0, 1.0), ("two_way", 1.4, 2.0)
ONE_WAY_FREE, LOCALIZED, EXTENDED = ("one_way", 5.0, 0.5), ("one_way", 5.0, 1.0), ("one_way", 5.0, 1.8)
SAMPLES = (TWO_WAY_FREE, TWO_WAY_FROZEN, LOCALIZED, EXTENDED)
FREE = (TWO_WAY_FREE, ONE_WAY_FREE)
CHECKED = (*SAMPLES, SPARSE, ONE_WAY_FREE, ("two_way", 4.0, 0.7), ("two_way", 5.0, 1.0))


def check_clusters(points: pd.DataFrame, study: Study) -> None:
    for name, key in (("two-way Q=4", TWO_WAY_FREE), ("one-way Q=5", ONE_WAY_FREE)):
        value = points.loc[key][["E_a", "E_up"]]
        study.check(f"free flow at {name}, s=0.5", value.to_dict(), "both ≥ 0.9", value.min() >= UNHINDERED)
    freezing = points.P_f
    study.check("no freezing at two-way Q=1.4, s=2", freezing[SPARSE], "P_f = 0", freezing[SPARSE] == 0)

    line = freezing["two_way", 4.0]
    onset = float(line.index[line > 0].min())
    study.check(
        "† freezing sets in at two-way Q=4",
        {"P_f at s=0.5": line[0.5], "P_f at s=1": line[1.0], "onset": onset},
        "0 at s=0.5, ≥ 0.9 at s=1, onset 0.7 ± 0.2",
        line[0.5] == 0 and line[1.0] >= 0.9 and 0.5 <= onset <= 0.9,
    )
    row = points.loc[LOCALIZED]
    holds = row.E_a < UNHINDERED <= row.E_up
    study.check(
        "† localized jam at one-way Q=5, s=1", row[["E_a", "E_up"]].to_dict(), "E_a < 0.9 ≤ E_up", holds
    )
    row = points.loc[EXTENDED]
    study.check(
        "† extended jam at one-way Q=5, s=1.8",
        row[["E_a", "E_up", "P_f", "n_c"]].to_dict(),
        "E_a and E_up < 0.9, P_f < 1, n_c 0.25 ± 0.15",
        max(row.E_a, row.E_up) < UNHINDERED and row.P_f < 1 and abs(row.n_c - 0.25) <= 0.15,
    )


def check_obstacle(pairs: pd.DataFrame, study: Study) -> None:
    both = pairs[pairs.flow == "two_way"]
    excess = both.P_f - both.P_f_static
    study.check(
        "† a cluster freezes two-way Q=5 more often than an obstacle of its size",
        {"r_c": both.r_c.tolist(), "cluster": both.P_f.tolist(), "obstacle": both.P_f_static.tolist()},
        "P_f never lower, and higher somewhere",
        (excess >= 0).all() and (excess > 0).any(),
    )
