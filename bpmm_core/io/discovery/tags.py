"""The parts of a file's name: BIDS entities such as run-1, and plain words such as aal."""

import re
from dataclasses import dataclass, field

# What tells one recording from another, then what tells its derivatives apart. Questions come in this order.
RECORDING = ("ses", "task", "acq", "ce", "rec", "dir", "run", "echo", "condition")
# The first is XCP-D's and fMRIPrep's mark of their options, and the next two are HALFpipe's.
_OPTIONS = ("hash", "setting", "feature")
KEYS = (*RECORDING, *_OPTIONS, "space", "cohort", "res", "den", "atlas", "scale", "stat", "desc")

_SYNONYMS = {
    **dict.fromkeys(("subject", "subj", "sbj", "participant"), "sub"),
    **dict.fromkeys(("session", "sess", "visit"), "ses"),
    "seg": "atlas",
}
_COUNTED = "subject|subj|sub|sbj|participant|session|sess|ses|visit|run|condition"
_KEYED = re.compile(
    rf"(?<![a-z])(?:(sub|seg|{'|'.join(KEYS)})-([a-z0-9+]+)|({_COUNTED})[_ ]?(\d+))", re.IGNORECASE
)
# The first form parts s01pre into s01 and pre, and leaves 1d and 2back whole.
_WORD = re.compile(r"(?:[^\W\d_]+|\d)\d+(?=[a-z]+(?![^\W_]))|[^\W_]+")


@dataclass(frozen=True)
class Tag:
    """A plain word has no `key`. Tags are equal whatever their letter case and leading zeros."""

    key: str
    value: str
    text: str = field(compare=False)


def tags_in(text: str) -> list[Tag]:
    """In the order written."""
    tags, position = [], 0
    for found in _KEYED.finditer(text):
        key = (found[1] or found[3]).lower()
        tags += _words(text[position : found.start()])
        tags.append(Tag(_SYNONYMS.get(key, key), _plain(found[2] or found[4]), found[0]))
        position = found.end()
    return tags + _words(text[position:])


def entities(text: str) -> dict[str, str]:
    """`{"sub": "1", "run": "2"}` from `sub-01_run-02_bold`."""
    return {tag.key: tag.value for tag in tags_in(text) if tag.key}


def _words(text: str) -> list[Tag]:
    return [Tag("", _plain(word), word) for word in _WORD.findall(text)]


def _plain(value: str) -> str:
    return (value.lstrip("0") or "0") if value.isdecimal() else value.casefold()
