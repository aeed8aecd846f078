"""What the JSON files beside the series say about each run."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from ...errors import InputError
from ...wording import count
from ..assembly.raw import RawSeries
from ..discovery.companions import applying, closest, distance, inherits, of_subject
from ..discovery.subjects import bids_label
from ..files import File

Fields = Mapping[str, Any]

# These hold for every derivative of a recording. The others hold only for the one that they are named after.
_OF_RECORDING = ("RepetitionTime", "StartTime")


def read_sidecars(series: RawSeries, sidecars: Sequence[File], notes: list[str]) -> list[Fields]:
    """For each run, the fields of its sidecars. The nearest one that has a field decides it."""
    twins = {(file.path.parent, file.stem): file for file in sidecars}
    functional = [file for file in sidecars if file.stem.endswith(("bold", "timeseries"))]
    general = [
        file for file in functional if not bids_label(file) and file.stem.startswith(("task-", "bold"))
    ]
    problems: list[str] = []
    read, words, fields = cache(lambda file: _fields(file, problems)), series.words, list[Fields]()
    for source, own in zip(series.files, of_subject(functional, series.subjects, series.files), strict=True):
        twin = twins.get((source.path.parent, source.stem))
        # In BIDS, a sidecar at the top speaks for every subject.
        personal, shared = applying(own, source, words), applying(general, source, words)
        nearest = closest(shared, source, words)
        layers = [
            *map(read, filter(None, [twin])),
            *(_borrowed(read(file), file, source) for file in closest(personal, source, words)),
            *map(read, _inherited(personal, source)),
            *(_borrowed(read(file), file, source) for file in nearest if len(nearest) == 1),
            *map(read, _inherited(shared, source)),
        ]
        fields.append({name: value for layer in reversed(layers) for name, value in layer.items()})
    if problems:
        notes.append(f"Did not use {count(len(problems), 'JSON sidecar')}. {problems[0]}")
    return fields


def number(fields: object, name: str, above: float = 0) -> float | None:
    """None for anything but a finite number that is `above`."""
    value = fields.get(name) if isinstance(fields, Mapping) else None
    return value if isinstance(value, float) and above < value < math.inf else None


def _borrowed(fields: Fields, file: File, source: File) -> Fields:
    """XCP-D states its filter only beside the denoised image that the series were taken from."""
    is_origin = file.path.parent == source.path.parent and not source.stem.endswith("bold")
    names = (*_OF_RECORDING, *["SoftwareFilters"] * is_origin)
    return {name: fields[name] for name in names if name in fields}


def _inherited(files: list[File], source: File) -> list[File]:
    return sorted((file for file in files if inherits(source, file)), key=lambda f: distance(f, source, ()))


def _fields(file: File, problems: list[str]) -> Fields:
    try:
        content = json.loads(file.read(), parse_int=float)
    except InputError as error:
        problems.append(str(error))
        return {}
    except (ValueError, RecursionError):
        problems.append(f"{file.name} is not valid JSON. Copy it again.")
        return {}
    if not isinstance(content, dict):
        return {}
    # A field without a usable value leaves the matter to the next sidecar.
    least = dict(zip(_OF_RECORDING, (0, -math.inf), strict=True))
    return {
        name: value
        for name, value in content.items()
        if name not in least or number(content, name, least[name]) is not None
    }
