"""Which files belong to one person, and what else their names say."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ..files import File
from .subjects import bids_label
from .tags import Tag, tags_in

ATLAS = re.compile(r"(aal|cc|ho|schaefer|yeo|power|shen|craddock|dosenbach|glasser|gordon|basc|difumo)\d*")
# Groups often number their members from 1 each.
_GROUP = re.compile(r"(control|ctrl|hc|patient|pat|case)s?|group\w+")
DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")
_OCCASION = re.compile(rf"(rest|task|day|week|time|tp|scan|wave|cond|block|part)\d+|{DATE.pattern}")

_Column = list[Tag]


@dataclass(frozen=True)
class Owned:
    """`owner` is equal for the files of one person, and `tags` are the rest of the name."""

    file: File
    owner: tuple[Tag, ...]
    tags: tuple[Tag, ...]

    @property
    def who(self) -> str:
        return " ".join(tag.text for tag in self.owner) or self.file.name


def owned(files: Sequence[File]) -> list[Owned]:
    names = [[tags_in(part) for part in _without_suffix(file).split("/")] for file in files]
    flat = [[tag for part in name for tag in part] for name in names]
    labels = [bids_label(file) for file in files]
    if all(labels):
        # sub-1 and sub-01 are two people in BIDS.
        owners: _Column | None = [Tag("sub", label.casefold(), label) for label in labels]
    else:
        owners = _subject_column(names, flat)
    # Beside `drug`, `control` is a condition and no group.
    memberships = [[tag for tag in tags if not tag.key and _GROUP.fullmatch(tag.value)] for tags in flat]
    result = []
    for n, (file, tags) in enumerate(zip(files, flat, strict=True)):
        own = [] if owners is None else [owners[n]]
        rest = [tag for tag in tags if not (own and own[0].key == tag.key == "sub")]
        if own and own[0] in rest:
            rest.remove(own[0])
        groups = memberships[n] if all(memberships) else []
        result.append(Owned(file, (*dict.fromkeys(groups), *own), (*rest, *tags_in(file.suffix))))
    return result


def _without_suffix(file: File) -> str:
    return file.name[: len(file.name) - len(file.suffix)]


def _subject_column(names: list[list[list[Tag]]], flat: list[list[Tag]]) -> _Column | None:
    """The part of the names that tells people apart: one marked as such, or else the most varied."""
    marked = [next((tag for tag in reversed(tags) if tag.key == "sub"), None) for tags in flat]
    if all(marked) and len(set(marked)) > 1:
        return [tag for tag in marked if tag]
    places: dict[object, _Column] = defaultdict(list)
    for name, tags in zip(names, flat, strict=True):
        for level, part in enumerate(name, -len(name)):
            for position, tag in enumerate(part):
                places[level, position].append(tag)
                places[level, position - len(part)].append(tag)
        # A long number identifies someone even where the words around it vary.
        places["long"] += [tag for tag in tags if re.search(r"\d{4}", tag.text)][:1]
    columns = [column for column in places.values() if len(column) == len(names) and _may_be_ids(column)]

    def merit(column: _Column) -> tuple[bool, bool, int]:
        size = len(set(column))
        is_unique = size == len(column) and not all(DATE.fullmatch(tag.text) for tag in column)
        is_numbered = all(re.search(r"\d", tag.text) and not _OCCASION.fullmatch(tag.value) for tag in column)
        return is_unique, size > 1 and is_numbered, size

    return max(columns, key=merit, default=None)


def _may_be_ids(column: _Column) -> bool:
    return not all(tag.key not in ("", "sub") or ATLAS.fullmatch(tag.value) for tag in column)
