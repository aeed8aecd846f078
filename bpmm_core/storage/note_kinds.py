"""The kinds and values of a result's notes, which a file keeps apart from their sentences."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..notes import Note
from .plain import plain, typed


def pack_kinds(lists: Mapping[str, Sequence[Note]]) -> dict[str, list[dict[str, Any]]]:
    return {
        place: [{"kind": note.kind, "values": plain(note.values)} for note in notes]
        for place, notes in lists.items()
    }


def unpack_notes(record: dict[str, Any]) -> dict[str, tuple[Note, ...]]:
    """The notes under "cohort", "cleaning" and "result". A kind from a later release is kept as it is."""
    return {
        place: tuple(_note(*pair) for pair in zip(texts, record["note_kinds"][place], strict=True))
        for place, texts in sentences(record).items()
    }


def sentences(record: dict[str, Any]) -> dict[str, tuple[str, ...]]:
    cohort = record["cohort"]
    lists = {"cohort": cohort["notes"], "cleaning": cohort["cleaning"], "result": record["notes"]}
    return {place: typed(tuple[str, ...], saved) for place, saved in lists.items()}


def _note(text: str, entry: dict[str, Any]) -> Note:
    values = {name: _value(saved) for name, saved in entry["values"].items()}
    return Note(text, typed(str, entry["kind"]), **values)


def _value(saved: Any) -> Any:
    if isinstance(saved, list):
        return [_value(one) for one in saved]
    return typed(float, saved) if isinstance(saved, dict) else saved
