"""Who each file belongs to, and the spellings under which a table may list them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..files import File, shared_start
from .pipelines import pipeline_of

_BIDS = re.compile(r"(?<![a-z0-9])sub-[a-z0-9]+(?=$|[_.])", re.IGNORECASE)
_RUN = re.compile(r"(?<![a-z])(run|ses|sess|session)[-_ ]?\d+", re.IGNORECASE)
_PREFIX = re.compile(r"(subject|subj|sub|participant)(?![a-z])")


@dataclass(frozen=True)
class Subject:
    """`keys` are the forms of `id_key` that stand for this subject, the most specific first.

    Where `id` is only a place, `known_as` is the id that the user confirmed for it, or "" for none.
    """

    id: str
    keys: tuple[str, ...]
    known_as: str | None = None


def id_key(text: str) -> str:
    """What is left of an id without letter case, punctuation, leading zeros and a leading "sub"."""
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", text.strip().casefold())
    if prefix := _PREFIX.match(text):
        text = text[prefix.end() :]
    # Numbers keep a mark after them, so that 1-12 and 11-2 stay apart.
    return "".join(f"{word.lstrip('0') or 0}." if word.isdecimal() else word for word in _words(text))


def numbered_subjects(size: int) -> list[Subject]:
    return [Subject(f"sub-{n:0{len(str(size))}d}", (id_key(str(n)),)) for n in range(1, size + 1)]


def named_subjects(ids: Sequence[str]) -> list[Subject]:
    """Subjects whose ids came from inside a file."""
    return _with_keys(list(ids), [])


def bids_label(file: File) -> str:
    """`sub-01`, or nothing. BIDS nests a file at most three folders below its subject's."""
    return next((found[0] for name in _names(file)[:4] if (found := _BIDS.search(name))), "")


def subjects_of(files: Sequence[File]) -> tuple[list[Subject], str]:
    """A subject per file, and where their ids come from: "file" or "folder" names."""
    levels = [list(level) for level in zip(*map(_names, files), strict=False)]
    labels = [bids_label(file) for file in files]
    own = [_pipeline_id(file) for file in files]
    telling = [level for level in levels if len({_RUN.sub("", name) for name in level}) == len(files)]
    if all(labels) and len(set(labels)) == len(files):
        ids, origin = labels, "file" if _BIDS.search(files[0].stem) else "folder"
    elif all(own) and len(set(own)) == len(files):
        ids, origin = own, "file"
    elif telling:
        ids, origin = _without_shared_ending(telling[0]), "file" if telling[0] is levels[0] else "folder"
    else:
        varying = [level for level in reversed(levels) if len(set(level)) > 1]
        ids, origin = ["_".join(parts) for parts in zip(*varying, strict=True)], "folder and file"
        ids = ids if len(set(ids)) == len(files) else [file.name for file in files]
    return _with_keys(ids, [[file.path.name for file in files], *levels]), origin


def _names(file: File) -> list[str]:
    return [file.stem, *reversed(file.path.parent.parts)]


def _pipeline_id(file: File) -> str:
    pipeline = pipeline_of(file)
    found = pipeline and pipeline.match(file)
    return found.groupdict().get("subject", "") if found else ""


def _with_keys(ids: list[str], others: list[list[str]]) -> list[Subject]:
    spellings = [ids, *others, _without_shared_start(ids)]
    # A long number identifies someone even where the rest of the name varies, as with the site.
    spellings.append([max(re.findall(r"\d{4,}", name), key=len, default="") for name in ids])
    keys = [list(map(id_key, names)) for names in spellings]
    keys = [own for own in keys if len(set(own)) == len(ids)][: 3 if len(ids) == 1 else None]
    return [Subject(name, tuple(own[n] for own in keys if own[n])) for n, name in enumerate(ids)]


def _words(text: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", text)


def _without_shared_ending(names: list[str]) -> list[str]:
    """`s01` and `s02` from `s01_rois_aal` and `s02_rois_aal`."""
    ending = "".join(shared_start([name[::-1] for name in names]))[::-1]
    cut = re.search(r"[_.\s-].*", ending)
    if len(names) == 1 or cut is None or len(cut[0]) == min(map(len, names)):
        return names
    return [name.removesuffix(cut[0]) for name in names]


def _without_shared_start(names: list[str]) -> list[str]:
    """`6` and `7` from `SBJ06` and `SBJ07`."""
    words = [_words(name) for name in names]
    shared = len(shared_start(words))
    return [" ".join(own[shared:]) for own in words]
