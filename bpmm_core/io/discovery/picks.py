"""One file per subject, from a study that has several atlases, runs, sessions or conditions."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from natsort import natsorted

from ...errors import InputError
from ...wording import count, listing
from ..ambiguity import AmbiguousInput
from ..files import File
from .owners import Owned, owned
from .tags import KEYS, Tag, tags_in

DIFFERENT_PEOPLE = "different people"
_NOUNS = {"ses": "session", "acq": "acquisition", "dir": "direction", "res": "resolution", "desc": "version"}


@dataclass(frozen=True)
class PickedFiles:
    """`rejected` are the tags found only in the files not chosen. `unused` picks fit no file's name."""

    files: list[File]
    rejected: frozenset[Tag]
    unused: tuple[str, ...]
    notes: list[str]


def fits(pick: str, tags: Sequence[Tag]) -> bool:
    """Whether a name has every part of `pick`, or, after "no", none of them. `Gordon` fits `seg-Gordon`."""
    if pick.startswith("no "):
        banned = tags_in(pick.removeprefix("no "))
        return not any(word == tag or word == Tag("", tag.key, "") for word in banned for tag in tags)
    wanted = tags_in(pick)
    return bool(wanted) and all(
        any(word.value == tag.value and word.key in ("", tag.key) for tag in tags) for word in wanted
    )


def select(files: Sequence[File], picks: Sequence[str], place: str) -> PickedFiles:
    everything = kept = owned(files)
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
    if DIFFERENT_PEOPLE not in picks:
        _ask(kept)
    notes = _mixtures(kept)
    if len(kept) < len(everything):
        notes.insert(0, f"Picked {listing(used)}: {len(kept)} of {count(len(everything), 'file')}.")
        # A file picked by its own name leaves other files, not other subjects.
        present = {one.owner for one in (everything if by_name else kept)}
        if lacking := list({one.owner: one.who for one in everything if one.owner not in present}.values()):
            notes.append(
                f"Left out {count(len(lacking), 'subject')} with no file for {listing(used)}: "
                f"{listing(lacking, 20)}."
            )
    chosen = {tag for one in kept for tag in one.tags}
    rejected = frozenset(tag for one in everything for tag in one.tags) - chosen
    return PickedFiles([one.file for one in kept], rejected, tuple(unused), notes)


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


def _ask(kept: list[Owned]) -> None:
    people = defaultdict(list)
    for one in kept:
        people[one.owner].append(one)
    several = next((own for own in people.values() if len(own) > 1), None)
    if several is None:
        return
    key, choices = choices_among([[one.tags for one in own] for own in people.values()])
    # Without a mark such as sub-, or a folder of their own, equal numbers need not mean one person.
    shared = os.path.commonprefix([one.file.name.split("/")[:-1] for one in several])
    is_certain = bool(key) or any(tag.key or tag.text in shared for tag in several[0].owner[-1:])
    if not is_certain or not choices:
        choices.append(DIFFERENT_PEOPLE)
    raise AmbiguousInput(
        f"{listing((one.file.name for one in several), 2)} seem to belong to one subject, and a fit takes "
        f"one series of each. Which {_NOUNS.get(key, key) or 'kind'} should be read for everyone?",
        "pick",
        choices,
    )


def _mixtures(kept: list[Owned]) -> list[str]:
    """Where each has one file there is nothing to pick, but the files may still not be alike."""
    notes = []
    for key in KEYS:
        texts = {tag: tag.text for one in kept for tag in one.tags if tag.key == key}
        if len(texts) > 1:
            notes.append(
                f"The subjects' files differ in their {_NOUNS.get(key, key)}: "
                f"{listing(natsorted(texts.values()))}. Pick one to keep only those who have it."
            )
    return notes
