"""What a file's name says about its run: the session, the task, and what tells it from others of those."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from natsort import natsort_key

from .owners import ATLAS, DATE, Owned
from .tags import Tag, tags_in

# Echoes and reconstructions are not here, since they show the same scans again.
_PARTS = {"ses": "session", "task": "task", "condition": "task"} | dict.fromkeys(
    ("acq", "ce", "dir", "run"), "name"
)
_EARLY, _LATE = "pre|before|baseline|bl|first|test", r"post|after|follow(up)?|fu|retest|rescan"
_SESSION = re.compile(
    rf"({_EARLY}|{_LATE}|second|drug|placebo|sham)\d*|(day|week|month|year|time|tp|t|v|wave)\d+|{DATE.pattern}"
)
_NAME = re.compile(r"lr|rl|ap|pa|(r|scan|block|part)?\d{1,2}")
_TASK = re.compile(r"(rest|resting|task|cond|movie)\d*")
# What is done to a run after it was recorded, and the formats that it is saved in.
_VARIANT = re.compile(
    rf"{ATLAS.pattern}|(no|non|un)?(gsr|global|filt|filter|filtered|smooth|smoothed|scrub|scrubbed|denoised|"
    r"clean|cleaned|censored|detrended)|raw|preproc|aroma|fix|compcor|[at]compcor|bandpass|bp|zscored?|mni\w*|"
    r"native|copy|old|new|backup|atlas\w*|brainnetome|desikan|destrieux|msdl|dos160|ez|tt|\d+(mm|p|parcels|"
    r"networks|rois?)|csv|tsv|txt|1d|netts|np[yz]|mat|xls[xm]?|ods|nii|gz|ptseries"
)
_COUNTED = re.compile(r"(.*\D)(\d+)")


class RunKind(NamedTuple):
    """The same for everyone's runs of one kind."""

    session: str | None = None
    task: str | None = None
    name: str | None = None

    @property
    def label(self) -> str:
        return " ".join(filter(None, self))

    @property
    def order(self) -> tuple[Any, ...]:
        """By session, task and name, with pre before post and run-2 before run-10."""
        session, task, name = (part or "" for part in self)
        values = [tag.value for tag in tags_in(session)]
        is_early, is_late = (any(re.match(rf"({p})\d*$", one) for one in values) for p in (_EARLY, _LATE))
        number = [tag.value for tag in tags_in(name) if tag.key == "run"]
        return is_late - is_early, *(natsort_key(text.casefold()) for text in (session, task, *number, name))

    def joined(self, other: "RunKind") -> "RunKind":
        return RunKind(*(" ".join(filter(None, parts)) or None for parts in zip(self, other, strict=True)))


def is_variant(tag: Tag) -> bool:
    """Whether files that differ in this, such as in their atlas, hold the same scans."""
    return tag.key not in _PARTS if tag.key else bool(_VARIANT.fullmatch(tag.value))


def is_known(tag: Tag) -> bool:
    """Whether this surely names a run. A word such as `faces` might also name an atlas."""
    if tag.key:
        return tag.key in _PARTS
    return any(pattern.fullmatch(tag.value) for pattern in (_SESSION, _NAME, _TASK))


def run_tags(files: Sequence[Owned]) -> list[tuple[Tag, ...]]:
    """For each file, its entities of a run, and the words by which anyone's runs differ."""
    people = defaultdict(list)
    for one in files:
        people[one.owner].append(set(one.tags))
    words = {tag for own in people.values() for tag in set.union(*own) - set.intersection(*own)}
    if any(DATE.fullmatch(tag.value) for tag in words):
        words |= {tag for one in files for tag in one.tags if DATE.fullmatch(tag.value)}
    # Everyone gets the first spelling, so that run-2 and run-02 are one kind.
    spelling: dict[Tag, Tag] = {}
    return [
        tuple(
            spelling.setdefault(tag, tag)
            for tag in dict.fromkeys(_without_sizes(one.tags))
            if (tag.key or tag in words) and not is_variant(tag)
        )
        for one in files
    ]


def kinds_of(names: Sequence[Sequence[Tag]]) -> list[RunKind]:
    """A word that is not known for a session or a run is taken for a task, which has a clock of its own."""
    tasks = {tag for tags in names for tag in tags if not tag.key and _part(tag) == "task"}
    counted = {tag: found for tag in tasks if (found := _COUNTED.fullmatch(tag.text))}
    stems = {(counted[tag][1] if tag in counted else tag.text).casefold() for tag in tasks}
    kinds = []
    for tags in names:
        kind = RunKind()
        for tag in tags:
            if tag not in counted or _stands_alone(tag, counted):
                own = RunKind(**{_part(tag): tag.text})
            elif len(stems) == 1:
                own = RunKind(name=tag.text)
            else:
                own = RunKind(task=counted[tag][1], name=f"run-{counted[tag][2]}")
            kind = kind.joined(own)
        kinds.append(kind)
    return kinds


def without(text: str, tags: Iterable[Tag]) -> str:
    """`s01_aal` from `s01_pre_aal`."""
    unwanted = set(tags)
    for tag in tags_in(text):
        if tag in unwanted:
            before = r"(?<![^\W_])" if tag.text[0].isdecimal() else r"(?<![^\W\d_])"
            # The last, since the subject's id, which may be the same number, usually comes first.
            if found := list(re.finditer(rf"[\W_]?{before}{re.escape(tag.text)}(?![^\W_])", text)):
                text = text[: found[-1].start()] + text[found[-1].end() :]
                unwanted.remove(tag)
    return text.strip("_-. ")


def _part(tag: Tag) -> str:
    if tag.key:
        return _PARTS[tag.key]
    return "session" if _SESSION.fullmatch(tag.value) else "name" if _NAME.fullmatch(tag.value) else "task"


def _stands_alone(tag: Tag, counted: dict[Tag, re.Match[str]]) -> bool:
    """`rest1` is a run of `rest` only if there is a `rest2`."""
    stem = counted[tag][1].casefold()
    return sum(found[1].casefold() == stem for found in counted.values()) == 1


def _without_sizes(tags: Sequence[Tag]) -> list[Tag]:
    """In `schaefer_100` and `yeo_7`, the number belongs to the atlas."""
    return [
        tag
        for before, tag in zip((None, *tags), tags, strict=False)
        if not (before and not tag.key and tag.value.isdecimal() and ATLAS.fullmatch(before.value))
    ]
