"""Nuisance regressors and head motion, from a table in any generation of fMRIPrep's spelling."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..cohort import Cohort
from ..matrices import Array

_MOTION = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z")
_OTHER_SPELLINGS = {"x": "transx", "y": "transy", "z": "transz", "fd": "framewisedisplacement"}
_HEAD_RADIUS = 50.0  # mm, which turns radians into a distance (Power et al., 2012)
_N_COMPONENTS = 5


@dataclass(frozen=True)
class _Group:
    label: str
    build: Callable[[pd.DataFrame], pd.DataFrame | None]  # None if the table lacks a column

    @property
    def phrase(self) -> str:
        """The label, for use inside a sentence."""
        return self.label[0].lower() + self.label[1:]


def _key(name: object) -> str:
    """`FramewiseDisplacement` and `framewise_displacement` are the same column."""
    key = re.sub(r"[\s_]", "", str(name).casefold())
    return _OTHER_SPELLINGS.get(key, key)


def _numbers(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    chosen = table[columns].reset_index(drop=True)
    if not all(dtype == np.float64 for dtype in chosen.dtypes):
        chosen = chosen.apply(pd.to_numeric, errors="coerce").astype(float)
    return chosen.where(np.isfinite(chosen.to_numpy()))


def _named(table: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame | None:
    spelled = {_key(column): column for column in table.columns}
    columns = [name if name in table.columns else spelled.get(_key(name), "") for name in names]
    return None if "" in columns else _numbers(table, columns)


def _numbered(table: pd.DataFrame, stem: str, limit: int | None = None) -> pd.DataFrame | None:
    found = {
        int(match[1]): column
        for column in table.columns
        if (match := re.fullmatch(rf"{stem}(\d+)", _key(column)))
    }
    return _numbers(table, [found[number] for number in sorted(found)[:limit]]) if found else None


def _motion24(table: pd.DataFrame) -> pd.DataFrame | None:
    if (six := _named(table, _MOTION)) is None:
        return None
    twelve = pd.concat([six, six.diff().add_suffix("_derivative1")], axis=1)
    return pd.concat([twelve, (twelve**2).add_suffix("_power2")], axis=1)


def _compcor(table: pd.DataFrame) -> pd.DataFrame | None:
    """fMRIPrep takes its components from high-pass filtered data, so the cosines must come with them."""
    components = _numbered(table, "acompcor", _N_COMPONENTS)
    return None if components is None else pd.concat([components, _numbered(table, "cosine")], axis=1)


GROUPS = {
    "motion": _Group("6 motion parameters", lambda table: _named(table, _MOTION)),
    "motion24": _Group("24 motion parameters", _motion24),
    "wm_csf": _Group("White matter and CSF", lambda table: _named(table, ("white_matter", "csf"))),
    "global": _Group("Global signal", lambda table: _named(table, ("global_signal",))),
    "compcor": _Group(f"The first {_N_COMPONENTS} aCompCor components, with cosines", _compcor),
    "cosine": _Group("Slow drift (cosines)", lambda table: _numbered(table, "cosine")),
}


def regressors(table: pd.DataFrame, name: str) -> pd.DataFrame | None:
    """The columns of a group, or the one column of this name. None if the table cannot give them."""
    return GROUPS[name].build(table) if name in GROUPS else _named(table, [name])


def confound_groups(cohort: Cohort) -> dict[str, str]:
    """The names and labels of the groups that every one of the cohort's confound tables can give."""
    tables = _distinct_layouts(cohort)
    return {
        name: group.label
        for name, group in GROUPS.items()
        if tables and all(group.build(table) is not None for table in tables)
    }


def has_motion(cohort: Cohort) -> bool:
    """Whether there are confound tables, and each gives a framewise displacement."""
    tables = _distinct_layouts(cohort)
    return bool(tables) and all(displacement(table) is not None for table in tables)


def _distinct_layouts(cohort: Cohort) -> list[pd.DataFrame]:
    tables = (
        [run.confounds for run in cohort.runs] if cohort.has_runs and cohort.confounds else cohort.confounds
    )
    return list({tuple(table.columns): table for table in tables or () if table is not None}.values())


def displacement(table: pd.DataFrame) -> Array | None:
    """Millimetres moved since the scan before, (T,), with NaN where that is unknown."""
    if "framewise_displacement_scaled" in table:  # HALFpipe's, whose motion parameters are scaled as well
        return None
    given = _named(table, ["framewise_displacement"])
    if given is not None and given.notna().to_numpy().any():
        return given.to_numpy()[:, 0]
    if (six := _named(table, _MOTION)) is None:
        return None
    return np.abs(six.diff().to_numpy()) @ np.repeat([1.0, _HEAD_RADIUS], 3)
