"""fMRIPrep's table of confounds, under the names that its current versions use."""

import re
from collections import Counter

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InputError
from ...wording import listing
from ..discovery.pipelines import without_hash
from ..files import File
from ..text.numbers import decimal_mark, is_number, number_matrix
from ..text.roles import sheet_for
from ..text.table import read_table

# What a displacement is called that is in no known unit. Its table's motion parameters are in none either.
SCALED = "framewise_displacement_scaled"
# fMRIPrep changed these in version 1.2.
_FORMER = {
    r"([XYZ])": "trans_{}",
    r"Rot([XYZ])": "rot_{}",
    r"CSF": "csf",
    r"WhiteMatter": "white_matter",
    r"GlobalSignal": "global_signal",
    r"FramewiseDisplacement": "framewise_displacement",
    r"stdDVARS": "std_dvars",
    r"non-stdDVARS": "dvars",
    r"([at])CompCor(\d+)": "{}_comp_cor_{}",
    r"Cosine(\d+)": "cosine{}",
    r"NonSteadyStateOutlier(\d+)": "non_steady_state_outlier{}",
    r"AROMAAggrComp(\d+)": "aroma_motion_{}",
}


def read_confounds(file: File, encoding: str | None = None) -> pd.DataFrame:
    """A row per scan and a column of floats per confound. `n/a` stays NaN, as in the first displacement."""
    table = read_table(sheet_for(file, "confounds", encoding))
    names = [_current(without_hash(heading)) for heading in table.header]
    if any(map(is_number, names)):
        raise InputError(
            f"{file.name} does not name its columns. Add a first row of names, such as fMRIPrep's trans_x, "
            "rot_x and framewise_displacement."
        )
    if repeated := [name for name, times in Counter(names).items() if name and times > 1]:
        raise InputError(f"{file.name} has several columns called {listing(repeated)}. Rename or delete one.")
    values = number_matrix(table.sheet, table.rows, decimal_mark(table.sheet, table.rows))
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"{file.name}, line {table.rows[row].line} has an infinite {names[column]}. Correct it."
        )
    # A column without a heading numbers the rows.
    return _as_filtered(pd.DataFrame(values, columns=names).drop(columns="", errors="ignore"))


def _as_filtered(table: pd.DataFrame) -> pd.DataFrame:
    """Where XCP-D has filtered breathing out of the motion, it judges scans by those columns."""
    if "framewise_displacement_filtered" not in table or "framewise_displacement_unfiltered" in table:
        return table
    names = [name.removesuffix("_filtered") for name in table.columns if name.endswith("_filtered")]
    raw = table.filter(names).add_suffix("_unfiltered")
    return pd.concat([table.assign(**{name: table[f"{name}_filtered"] for name in names}), raw], axis=1)


def kept_scans(file: File, encoding: str | None) -> NDArray[np.bool_]:
    """The scans that XCP-D's table of outliers does not flag."""
    flags = read_confounds(file, encoding)
    # Its later versions also cut short stretches between outliers, and mark all that went under denoising.
    cut = flags.get("denoising", flags.get("framewise_displacement", flags.iloc[:, 0]))
    return np.asarray(cut.to_numpy() == 0)


def unsteady_scans(table: pd.DataFrame) -> NDArray[np.bool_]:
    """Those that fMRIPrep flags as taken before the magnetisation had settled."""
    return np.asarray((table.filter(regex=r"^non_steady_state_outlier_?\d+$") == 1).any(axis=1))


def _current(heading: str) -> str:
    for former, current in _FORMER.items():
        if found := re.fullmatch(former, heading):
            return current.format(*found.groups()).lower()
    return heading
