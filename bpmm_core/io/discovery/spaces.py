"""Whether an atlas and the images are in one space, as far as their names say."""

import re
from collections.abc import Sequence

from ...errors import InputError
from ...notes import Note
from ...wording import listing
from ..ambiguity import AmbiguousInput
from ..files import File

_NATIVE = "native"
# The spaces of BIDS and fMRIPrep that are each person's own.
_INDIVIDUAL = {_NATIVE, "t1w", "t2w", "anat", "func", "bold", "boldref", "sbref", "run", "orig", "scanner"}
_INDIVIDUAL |= {"individual", "fsnative", "acpc"}


def space_notes(files: Sequence[File], atlas: File | None, stated: str | None) -> list[str]:
    """Asks about a mismatch, unless the atlas's space is `stated`. Resampling would hide it."""
    images = [file for file in files if file.suffix in (".nii", ".nii.gz")]
    if atlas is None or not images:
        return []
    named = _entity(atlas.path.name, "space") or _entity(atlas.path.name, "tpl")
    own = stated or named or ("MNI" if re.search(r"(?<![a-z])(fsl)?mni", atlas.stem, re.IGNORECASE) else "")
    spaces = {_space(file, is_compared=bool(own)): file for file in reversed(images)}
    # An atlas that does not name its space is nearly always in a template's.
    odd = [one for one in spaces if one and (not _same(one, own) if own else one.lower() in _INDIVIDUAL)]
    if not odd:
        text = f"The atlas {atlas.name} was taken to be in the images' space, {stated}."
        return [Note(text, "corrected_input", what="atlas_space")] if stated else []
    if len(known := sorted(filter(None, spaces))) > 1:
        raise InputError(
            f"The images are in different spaces, {listing(known)}, and one atlas cannot fit them all. Pick "
            "one space."
        )
    where = f"is in the space {own}" if own else "does not name its space"
    raise AmbiguousInput(
        f"The atlas {atlas.name} {where}, but {spaces[odd[0]].name} is in the space {odd[0]}. Nothing is "
        "registered here, so the labels would cover the wrong tissue. Give images and an atlas of one space. "
        "Or is the atlas in the images' space after all?",
        "atlas_space",
        odd,
    )


def _entity(name: str, key: str) -> str:
    found = re.search(rf"(?:^|_){key}-([a-zA-Z0-9]+)", name)
    return found[1] if found else ""


def _space(image: File, *, is_compared: bool) -> str:
    """In BIDS, an image without a space is in the scanner's."""
    name = image.path.name
    is_bids = _entity(name, "sub") and _entity(name, "task") and image.stem.endswith("_bold")
    is_native = is_bids and (is_compared or _entity(name, "desc") == "preproc")
    return _entity(name, "space") or (_NATIVE if is_native else "")


def _same(one: str, other: str) -> bool:
    """MNI and MNI152 do not say which of the MNI templates they mean."""
    short, long = sorted((one.lower(), other.lower()), key=len)
    return short == long or (short in ("mni", "mni152") and long.startswith("mni"))
