"""Which row is which session's, in a covariate table with a row per visit."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InputError
from ...wording import listing
from ..discovery.kinds import RunKind
from ..discovery.subjects import id_key
from ..text.table import Table
from .join import differ

_HEADING = r"(session|sess|ses|visit|timepoint|wave)(id|no|nr|num|number|name|code|label)?|eventname"
_PREFIX = re.compile(r"^((session|sess|ses|visit|timepoint|wave|column|row)(?![a-z])[\W_]*|(v|t|tp)(?=\d))+")


class Visit(NamedTuple):
    """A run, as far as its covariates go. `owner` is its subject's position."""

    owner: int
    kind: RunKind


def has_visits(table: Table) -> bool:
    return bool(table.find(_HEADING))


def visit_rows(
    table: Table, key: int, found: Sequence[Sequence[int]], visits: Sequence[Visit]
) -> tuple[int, list[int | None]] | None:
    """The column of sessions, and each run's row among those `found` for its subject."""
    columns = [column for column in table.find(_HEADING) if column != key]
    if not columns:
        return None
    matched = {column: _fitting(table, column, found, visits) for column in columns}
    column = max(columns, key=lambda column: sum(map(bool, matched[column])))
    if not any(matched[column]):
        sessions = listing(dict.fromkeys(visit.kind.session for visit in visits if visit.kind.session))
        have = f"the series have the sessions {sessions}" if sessions else "the series' names give no session"
        raise InputError(
            f"{table.sheet.name} has a row per visit, called {listing(dict.fromkeys(table.column(column)))} "
            f"in its column {table.names[column]!r}, but {have}. Call the visits as the series' names do, "
            "or keep one row per subject."
        )
    for rows in matched[column]:
        if differ(table, rows):
            cells = table.rows[rows[0]].cells
            raise InputError(
                f"{table.sheet.name} has different rows for visit {cells[column]} of subject {cells[key]}, "
                f"on lines {listing(table.rows[row].line for row in rows)}. Keep one row per visit."
            )
    return column, [rows[0] if rows else None for rows in matched[column]]


def _fitting(
    table: Table, column: int, found: Sequence[Sequence[int]], visits: Sequence[Visit]
) -> list[list[int]]:
    cells, index = table.column(column), defaultdict(list)
    for owner, rows in enumerate(found):
        for row in rows:
            index[owner, _key(cells[row])].append(row)
    # Without a session, the visit may be what the names call a task or a run, as in drug1 or LR.
    names = [filter(None, [kind.session] if kind.session else kind) for _, kind in visits]
    return [
        [row for name in own for row in index[visit.owner, _key(name)]]
        for visit, own in zip(visits, names, strict=True)
    ]


def _key(text: str) -> str:
    """`ses-01`, `Visit 1` and `1` are one visit."""
    return id_key(_PREFIX.sub("", text.strip().casefold()))
