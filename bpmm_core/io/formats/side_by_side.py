"""Subjects side by side in one table, under a row of their ids and a row of the regions' names."""

from dataclasses import replace

from ..ambiguity import AmbiguousInput
from ..text.cells import Row
from .block import Block, ReadOptions
from .candidates import names_subjects
from .headers import spread
from .occasions import NOTHING, ROWS, SUBJECT, is_called

_HEMISPHERE = r"[lr]h?|(left|right)(hemisphere)?"


def side_by_side(block: Block, levels: list[Row], place: str, request: ReadOptions) -> list[Block]:
    """The block as it is, unless one of two rows of names repeats the other's regions for each subject."""
    if len(levels) != 2 or request.split_by == NOTHING:
        return [block]
    width, n_columns = max(level.extent for level in levels), block.values.shape[1]
    rows = [spread(level, width)[-n_columns:] for level in levels]
    sizes = [len(set(row)) for row in rows]
    is_grid = sizes[0] * sizes[1] == len(set(zip(*rows, strict=True))) == n_columns and min(sizes) > 1
    if not is_grid or any(all(is_called(name, _HEMISPHERE) for name in row) for row in rows):
        return [block]
    lines = [f"line {level.line}" for level in levels]
    named = [
        line
        for line, level, row in zip(lines, levels, rows, strict=True)
        if is_called(level.cells[0], SUBJECT) or (names_subjects(tuple(row)) and not row[0].isdecimal())
    ]
    choice = request.split_by or (named[0] if len(named) == 1 else None)
    if choice is None and not request.is_alone:
        return [block]
    if choice not in lines:
        raise AmbiguousInput(
            f"{place} has columns such as {rows[0][0]} / {rows[1][0]}, named on {lines[0]} and {lines[1]}. "
            "Does either line name subjects?",
            "split_by",
            [*lines, NOTHING],
        )
    ids, regions = rows if choice == lines[0] else rows[::-1]
    columns = {one: [n for n, other in enumerate(ids) if other == one] for one in ids}
    model = replace(block, convention=(ROWS, f"{choice} names each column's subject"), is_declared=True)
    return [
        replace(
            model,
            values=block.values[:, own],
            labels=(None, tuple(regions[n] for n in own)),
            subject=subject,
        )
        for subject, own in columns.items()
    ]
