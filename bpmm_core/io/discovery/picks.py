"""One file per subject, or per run, from a study that has several atlases, runs, sessions or conditions."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from natsort import natsorted

from ...errors import InputError
from ...notes import subjects_left_out
from ...wording import count, listing
from ..ambiguity import AmbiguousInput
from ..files import File, shared_start
from .kinds import RunKind, is_variant, kinds_of, run_tags
from .owners import Owned, owned
from .pipelines import CONN, holds_all_conditions
from .tags import KEYS, Tag, tags_in

DIFFERENT_PEOPLE = "different people"
_NOUNS = {"ses": "session", "acq": "acquisition", "dir": "direction", "res": "resolution", "desc": "version"}

_RunTags = Mapping[PurePath, tuple[Tag, ...]]


@dataclass(frozen=True)
class PickedFile:
    """`owner` numbers the people from 0. `tags` are the parts of the name that `kind` was read from."""

    file: File
    owner: int
    tags: tuple[Tag, ...]
    kind: RunKind


@dataclass(frozen=True)
class PickedFiles:
    """`rejected` are the tags found only in the files not chosen. `unused` picks fit no file's name."""

    picked: list[PickedFile]
    rejected: frozenset[Tag]
    unused: tuple[str, ...]
    notes: list[str]

    @property
    def files(self) -> list[File]:
        return [one.file for one in self.picked]


def fits(pick: str, tags: Collection[Tag]) -> bool:
    """Whether a name has every part of `pick`, or, after "no", none of them. `Gordon` fits `seg-Gordon`."""
    if pick.startswith("no "):
        banned = tags_in(pick.removeprefix("no "))
        return not any(word == tag or word == Tag("", tag.key, "") for word in banned for tag in tags)
    wanted = tags_in(pick)
    return bool(wanted) and all(
        any(word.value == tag.value and word.key in ("", tag.key) for tag in tags) for word in wanted
    )


def select(
    files: Sequence[File], picks: Sequence[str], place: str, runs: Sequence[str] | None = None
) -> PickedFiles:
    """`runs` is None for one file each, and otherwise has the names of those wanted, or none for all."""
    everything = kept = owned(files)
    tags = {one.file.path: own for one, own in zip(everything, run_tags(everything), strict=True)}
    used, unused, by_name = [], [], False
    for pick in picks:
        if pick == DIFFERENT_PEOPLE:
            continue
        # Ids come second, so that "2" means the second run and not also subject 2.
        fitting = [one for one in kept if fits(pick, one.tags)]
        if not fitting and (fitting := [one for one in kept if fits(pick, (*one.tags, *one.owner))]):
            by_name = True
        if fitting:
            kept = fitting
            used.append(pick)
        elif any(fits(pick, one.tags) for one in everything):
            raise InputError(f"No file in {place} is both {listing(used)} and {pick}. Pick again.")
        else:
            unused.append(pick)
    if runs and len(named := _named(kept, runs)) < len(kept):
        kept = named
        used.append(" or ".join(runs))
    n_picked, notes = len(kept), list[str]()
    if runs is not None:
        kept = _without_conditions(kept, notes)
    if DIFFERENT_PEOPLE not in picks:
        _ask(kept, tags, by_run=runs is not None)
    notes += _mixtures(kept, by_run=runs is not None)
    if n_picked < len(everything):
        notes.insert(0, f"Picked {listing(used)}: {n_picked} of {count(len(everything), 'file')}.")
        # A file picked by its own name leaves other files, not other subjects.
        present = {one.owner for one in (everything if by_name else kept)}
        if lacking := list({one.owner: one.who for one in everything if one.owner not in present}.values()):
            notes.append(subjects_left_out(lacking, f"with no file for {listing(used)}"))
    chosen = {tag for one in kept for tag in one.tags}
    rejected = frozenset(tag for one in everything for tag in one.tags) - chosen
    if DIFFERENT_PEOPLE in picks:
        tags = {path: tuple(tag for tag in own if tag.key) for path, own in tags.items()}
        kept = [replace(one, owner=(Tag("", one.file.name, one.file.name),)) for one in kept]
    return PickedFiles(_in_order(kept, tags), rejected, tuple(unused), notes)


def _in_order(kept: list[Owned], tags: _RunTags) -> list[PickedFile]:
    """By person, and then in the order of their runs."""
    people = {one.owner: one.who for one in kept}
    owners = list(people) if len(people) == len(kept) else natsorted(people, key=people.__getitem__)
    numbers = {owner: number for number, owner in enumerate(owners)}
    own = [tags[one.file.path] for one in kept]
    picked = map(
        PickedFile, (one.file for one in kept), (numbers[one.owner] for one in kept), own, kinds_of(own)
    )
    return sorted(picked, key=lambda one: (one.owner, one.kind.order))


def _named(kept: list[Owned], runs: Sequence[str]) -> list[Owned]:
    """The files that may hold these runs. A word that no file bears may name a run inside them."""
    known = {tag for one in kept for tag in one.tags}
    outer = [
        name if name.startswith("no ") else _spelt(tag for tag in tags_in(name) if fits(tag.text, known))
        for name in runs
    ]
    return [one for one in kept if any(not name or fits(name, one.tags) for name in outer)] or kept


def _without_conditions(kept: list[Owned], notes: list[str]) -> list[Owned]:
    """CONN's conditions only repeat scans of the file that has them all."""
    whole = {one.owner for one in kept if holds_all_conditions(one.file)}
    rest = [
        one
        for one in kept
        if one.owner not in whole or holds_all_conditions(one.file) or not CONN.match(one.file)
    ]
    if len(rest) < len(kept):
        notes.append(
            f"Read CONN's Condition000, which has every scan, and left out the "
            f"{count(len(kept) - len(rest), 'file')} of single conditions. To read those instead, name "
            "them as the runs."
        )
    return rest


def choices_among(groups: Sequence[Sequence[Sequence[Tag]]]) -> tuple[str, list[str]]:
    """An entity, or "" for plain words, that tells apart the names within each group, and picks for it."""
    differing = []
    for names in groups:
        shared = set.intersection(*map(set, names))
        differing.append([[tag for tag in dict.fromkeys(name) if tag not in shared] for name in names])
    keys = {tag.key for names in differing for name in names for tag in name}
    if key := next((key for key in KEYS if key in keys), ""):
        # Counted over all groups, since someone's only run may be one that nobody else has.
        values = [{tag for tag in name if tag.key == key} for names in groups for name in names]
        texts = natsorted(tag.text for tag in set().union(*values))
        return key, texts if all(values) else [*texts, f"no {key}"]
    labels = {
        frozenset(name): _spelt(name) or f"no {_spelt(tag for other in names for tag in other)}"
        for names in differing
        for name in names
        if any(names)
    }
    return "", natsorted(labels.values())


def _spelt(tags: Iterable[Tag]) -> str:
    return " ".join(tag.text for tag in dict.fromkeys(tags))


def _ask(kept: list[Owned], tags: _RunTags, *, by_run: bool) -> None:
    people = defaultdict(list)
    for one in kept:
        people[one.owner, frozenset(tags[one.file.path] if by_run else ())].append(one)
    several = next((own for own in people.values() if len(own) > 1), None)
    if several is None:
        return
    key, choices = choices_among([[one.tags for one in own] for own in people.values()])
    names = listing((one.file.name for one in several), 2)
    if by_run and choices:
        raise one_version(names, key, choices)
    # Without a mark such as sub-, or a folder of their own, equal numbers need not mean one person.
    shared = shared_start([one.file.name.split("/")[:-1] for one in several])
    is_certain = bool(key) or any(tag.key or tag.text in shared for tag in several[0].owner[-1:])
    if not is_certain or not choices:
        choices.append(DIFFERENT_PEOPLE)
    has_runs = any(len({frozenset(tags[one.file.path]) for one in own}) > 1 for own in people.values())
    raise AmbiguousInput(
        f"{names} seem to belong to one subject. Which {_NOUNS.get(key, key) or 'kind'} should be read for "
        "everyone?",
        "pick",
        choices,
        allows_all=has_runs and not is_variant(Tag(key, "", "")),
    )


def one_version(names: str, key: str, choices: Sequence[str]) -> AmbiguousInput:
    return AmbiguousInput(
        f"{names} seem to hold the same scans, which must not count twice. Which "
        f"{_NOUNS.get(key, key) or 'kind'} should be read for everyone?",
        "pick",
        choices,
    )


def _mixtures(kept: list[Owned], *, by_run: bool) -> list[str]:
    """Where each has one file there is nothing to pick, but the files may still not be alike."""
    notes = []
    for key in KEYS:
        texts = {tag: tag.text for one in kept for tag in one.tags if tag.key == key}
        if len(texts) > 1 and (not by_run or is_variant(Tag(key, "", ""))):
            notes.append(
                f"The subjects' files differ in their {_NOUNS.get(key, key)}: "
                f"{listing(natsorted(texts.values()))}. Pick one to keep only those who have it."
            )
    return notes
