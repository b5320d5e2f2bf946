"""From runs of the open corridor to one row per point: its measures and its phase."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pedcast.studies.attractions.jam_run import BESIDE, UPSTREAM

UNHINDERED = 0.9  # an efficiency that counts as 1


def summarise(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """P_f, E_a, E_up, n_c in the runs that did not freeze, and ⟨r_c⟩. `keys` begins with the flow."""
    rows = []
    for point, group in runs.groupby(list(keys)):
        frozen, profile = group.frozen_at.notna(), np.mean(group.profile.tolist(), axis=0)
        freezing, beside, upstream = frozen.mean(), profile[BESIDE].min(), profile[UPSTREAM].min()
        rows.append(
            dict(zip(keys, point, strict=True))
            | {"P_f": freezing, "E_a": beside, "E_up": upstream, "n_c": group.conflicts[~frozen].mean()}
            | {"r_c": group.radius.mean(), "phase": phase(point[0], freezing, beside, upstream)}
        )
    return pd.DataFrame(rows).set_index(list(keys))


def phase(flow: str, freezing: float, beside: float, upstream: float) -> str:
    """The paper has no name for slowed two-way flow that never freezes; here it is a jam, as in one way."""
    if flow == "two_way" and freezing > 0:
        return "freezing" if freezing == 1 else "coexisting"
    if upstream < UNHINDERED:
        return "extended jam"
    return "localized jam" if beside < UNHINDERED else "free"
