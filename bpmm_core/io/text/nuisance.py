"""The names under which tissue signals and head motion are saved among the regions."""

import re
from collections.abc import Sequence

from .table import heading_key

# By fMRIPrep's name, which the cleaning knows. Patterns are for `heading_key`.
_TISSUES = {
    "white_matter": r"wm|whitematter",
    "csf": r"csf|cerebrospinalfluid",
    "global_signal": r"gsr?|global|wholebrain",
    "framewise_displacement": r"framewisedisplacement|fd(power|jenkinson)?",
}
_SIGNAL = r"(mean|avg|average)?({})(mean|avg|average)?(signal|sig|ts)?"
_OTHERS = re.compile(
    _SIGNAL.format(
        r"csfwm|wmcsf|gm|gr[ae]ymatter|ventricles?"
        # FreeSurfer's and Harvard-Oxford's labels
        r"|(left|right)((cerebral|cerebellum)whitematter|(lateral|inflat)vent(ricle|rical)?)|[345](rd|th)ventricle"
    )
    + r"|(trans|rot)[xyz]|roll|pitch|yaw|(std|nonstd|vxwisestd)?dvars|rmsd"
    r"|([atcw]compcor|edgecomp|cosine|motionoutlier|nonsteadystateoutlier|aroma(motion|aggrcomp))\d+"
)
_EXPANSION = re.compile(r"(derivative1|power2|filtered)+$")
# Alone, these letters could be anything. Beside the rotations they are the translations.
_BESIDE = {"rotx": ("x", "y", "z"), "roll": ("ds", "dl", "dp")}


def nuisance_names(names: Sequence[str]) -> dict[int, str]:
    """The positions of the names that are no regions, each with the name that it has as a confound."""
    keys = list(map(heading_key, names))
    letters = {letter for witness, own in _BESIDE.items() if witness in keys for letter in own}
    found: dict[int, str] = {}
    for position, (name, key) in enumerate(zip(names, keys, strict=True)):
        stem = _EXPANSION.sub("", key)
        usual = next((one for one, own in _TISSUES.items() if re.fullmatch(_SIGNAL.format(own), stem)), None)
        if usual or stem in letters or _OTHERS.fullmatch(stem):
            is_free = stem == key and usual not in (*names, *found.values())
            found[position] = usual if usual and is_free else name
    return found
