"""The kinds and values of a result's notes, which a file keeps apart from their sentences."""

from typing import Any

from ..notes import Note
from ..result import Result
from .plain import plain, typed
from .released_notes import recognised


def pack_kinds(result: Result) -> dict[str, list[dict[str, Any]]]:
    lists = {"cohort": result.cohort.notes, "cleaning": result.cohort.cleaning, "result": result.notes}
    return {
        place: [{"kind": note.kind, "values": plain(note.values)} for note in notes]
        for place, notes in lists.items()
    }


def unpack_notes(record: dict[str, Any]) -> dict[str, tuple[Note, ...]]:
    """The notes under "cohort", "cleaning" and "result". A kind from a later release is kept as it is."""
    cohort, notes = record["cohort"], {}
    lists = {"cohort": cohort["notes"], "cleaning": cohort["cleaning"], "result": record["notes"]}
    for place, saved in lists.items():
        texts = typed(tuple[str, ...], saved)
        if "note_kinds" in record:
            pairs = zip(texts, record["note_kinds"][place], strict=True)
            notes[place] = tuple(_note(text, entry) for text, entry in pairs)
        else:
            notes[place] = recognised(texts, place)
    return notes


def _note(text: str, entry: dict[str, Any]) -> Note:
    values = {name: _value(saved) for name, saved in entry["values"].items()}
    return Note(text, typed(str, entry["kind"]), **values)


def _value(saved: Any) -> Any:
    if isinstance(saved, list):
        return [_value(one) for one in saved]
    return typed(float, saved) if isinstance(saved, dict) else saved
