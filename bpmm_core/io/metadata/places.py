"""Subjects whose ids are only their places, in an array or in a project, and the real ids that they get.

With one person left out, the third place is no longer sub-03, so equal numbers prove nothing.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from natsort import natsorted

from ...errors import InputError
from ...notes import Note
from ...wording import count, listing
from ..ambiguity import AmbiguousInput
from ..assembly.raw import RawSeries
from ..discovery.pipelines import counts_from_zero, numbered_by
from ..discovery.subjects import Subject, bids_label, id_key
from ..files import File
from .covariates import ROW_ORDER, covariate_table
from .join import checked_matches, likeliest_ids
from .study_tables import Join

BY_NUMBER, BY_ORDER, BY_HAND = PAIRINGS = ("by number", "by order", "by hand")

_Pairs = dict[str, str | None]  # from each subject's id to the real one


def paired_with_table(
    series: RawSeries, file: File, join: Join, pairing: str | None, notes: list[str], *, given: bool
) -> tuple[RawSeries, Join]:
    """With the confirmed pairs as `matches`, and as the ids by which other files are found."""
    if not _counter(series):
        return series, join
    people = series.people
    try:
        table = covariate_table(file, join.id_column, join.encoding)
        column = likeliest_ids(table, people, join.id_column)
    except InputError:  # reported when the table is joined
        return series, join
    own = dict(checked_matches(join.matches or {}, people))
    if column is None or join.id_column == ROW_ORDER:
        if join.id_column == ROW_ORDER and not series.numbered and len(table.rows) == len(people):
            join = replace(join, matches=_with(own, _by_order(people, table.column(len(table.header) - 1))))
        return replace(series, numbered=True), join
    ids = list(filter(None, dict.fromkeys(table.column(column))))
    options = _options(series, ids)
    is_open = any(options.get(BY_NUMBER, {}).get(one.id) for one in people if one.id not in own)
    if pairing is None:
        if own and not is_open:
            return _known_as(series, own), join
        # An array's table of the same size, with other ids, is asked about as one of rows in order.
        is_by_rows = series.numbered and not own and BY_ORDER in options and not _is_complete(series, ids)
        is_unfit = not given and (BY_NUMBER not in options or (series.numbered and BY_ORDER not in options))
        if is_by_rows or is_unfit or _is_evident(series, ids):
            return series, join
    options[BY_HAND] = dict.fromkeys(one.id for one in people)
    pairs = _with(own, _chosen(series, options, pairing, ids, file.name))
    notes.append(_note(series, pairs, pairing))
    return _known_as(series, pairs), replace(join, id_column=table.names[column], matches=pairs)


def paired_with_files(
    series: RawSeries, files: Sequence[File], pairing: str | None, notes: list[str]
) -> RawSeries:
    """Likewise for the ids in the names of confounds and events, unless a table has settled them."""
    ids = natsorted(set(map(bids_label, files)) - {""})
    if len(ids) < 2 or not _counter(series) or series.people[0].known_as is not None:
        return series
    options = _options(series, ids)
    if not options or (pairing is None and _is_evident(series, ids)):
        return series
    example = next(file.path.name for file in files if bids_label(file))
    pairs = _chosen(series, options, pairing, ids, f"files such as {example}")
    notes.append(_note(series, pairs, pairing))
    return _known_as(series, pairs)


def _counter(series: RawSeries) -> str:
    """What numbered the subjects, or nothing if they have ids."""
    file = series.runs[0].file
    return numbered_by(file, series.subjects[0].id) or ("the array" if series.numbered else "")


def _number(subject: Subject) -> int:
    return int(re.sub(r"\D", "", subject.id))


def _by_order(people: Sequence[Subject], ids: Sequence[str]) -> _Pairs:
    return {one.id: name for one, name in zip(people, ids, strict=True)}


def _options(series: RawSeries, ids: Sequence[str]) -> dict[str, _Pairs]:
    """The pairings that are possible."""
    spelt = {id_key(name): name for name in reversed(ids)}
    shift = counts_from_zero(series.runs[0].file) and id_key("0") not in spelt
    by_number = {one.id: spelt.get(id_key(str(_number(one) + shift))) for one in series.people}
    options = {BY_NUMBER: by_number} if any(by_number.values()) else {}
    return options | ({BY_ORDER: _by_order(series.people, ids)} if len(ids) == len(by_number) else {})


def _is_complete(series: RawSeries, ids: Sequence[str]) -> bool:
    return sorted(map(id_key, ids)) == sorted(id_key(str(_number(one))) for one in series.people)


def _is_evident(series: RawSeries, ids: Sequence[str]) -> bool:
    """Whether the ids were written for these places: in the program's own way, or as just these numbers."""
    own = [one.id for one in series.people]
    # A study may well call its people sub001, as GIFT does.
    if own[0].lower().startswith("subject") and any(own[0][:9] in name for name in ids):
        return True
    if not _is_complete(series, ids):
        return False
    is_in_order = list(map(id_key, ids)) == list(map(id_key, own))
    return list(ids) == own or (series.numbered and is_in_order) or not any(map(_has_letters, ids))


def _has_letters(text: str) -> bool:
    return any(map(str.isalpha, text))


def _chosen(
    series: RawSeries, options: Mapping[str, _Pairs], pairing: str | None, ids: Sequence[str], source: str
) -> _Pairs:
    if pairing is not None and pairing in options:
        return options[pairing]
    shown = {how: pairs for how, pairs in options.items() if how != BY_HAND}
    if len(shown) > 1 and shown[BY_NUMBER] == shown[BY_ORDER]:
        del shown[BY_ORDER]
    start = ", from 0" * counts_from_zero(series.runs[0].file)
    ways = "".join(f" {how.capitalize()}, {_described(pairs, ids)}." for how, pairs in shown.items())
    if BY_ORDER not in options and BY_HAND in options:
        ways += " With a row for just these subjects, they could be paired by order."
    raise AmbiguousInput(
        f"The {count(len(series.people), 'subject')} have no ids but their places in {_counter(series)}"
        f"{start}, and there are {count(len(ids), 'id')} in {source}.{ways} If anyone was left out, or "
        "entered in another order, people would get each other's values. How should they be paired?",
        "pairing",
        [*shown, *[BY_HAND] * (BY_HAND in options)],
    )


def _described(pairs: _Pairs, ids: Sequence[str] = ()) -> str:
    each = [f"{name} is {other or 'nobody'}" for name, other in pairs.items()]
    spare = [name for name in ids if name not in pairs.values()]
    text = ", ".join(each if len(each) <= 6 else [*each[:3], "…", each[-1]])
    return text + f", which leaves {listing(spare, 3)} over" * bool(spare)


def _with(own: _Pairs, pairs: _Pairs) -> _Pairs:
    """The user's own matches come first."""
    taken = {id_key(other) for other in own.values() if other}
    return {name: None if id_key(other or "") in taken else other for name, other in pairs.items()} | own


def _note(series: RawSeries, pairs: _Pairs, pairing: str | None) -> str:
    if not any(pairs.values()):
        return "Nobody is paired yet. Give each subject's id as a match, on the Data page under Subjects."
    text = f"Subjects' places in {_counter(series)} were paired with ids {pairing}: {_described(pairs)}."
    return Note(text, "corrected_input", what="pairing")


def _known_as(series: RawSeries, pairs: _Pairs) -> RawSeries:
    def renamed(subject: Subject) -> Subject:
        name = pairs.get(subject.id) or ""
        return Subject(subject.id, (id_key(name),) if name else (), name)

    return series.with_runs([replace(run, subject=renamed(run.subject)) for run in series.runs])
