"""The format's number, and the steps that bring an older file up to date.

Every release opens every earlier format. So whatever changes what is written, or what it means, raises
`FORMAT_VERSION`, adds a step to migrations.py and adds files of the new format to tests/storage/files.
The exception is an optional key in `record`, which earlier releases ignore and later ones can do without.
"""

from dataclasses import dataclass, field
from typing import Any

from ..matrices import Array

FORMAT_NAME = "BPMM Explorer result"
FORMAT_VERSION = 2


@dataclass(frozen=True)
class FileContents:
    """What was read of a file. For a listing, that is the summary alone, and the rest is empty."""

    summary: dict[str, Any]
    record: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, Array] = field(default_factory=dict)
