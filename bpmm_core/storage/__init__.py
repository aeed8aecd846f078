"""A result in one netCDF file. docs/format.md describes the format."""

from .atomic import check_writable, write_atomically
from .files import is_saved_result, open_result, read_parts, read_summary, save_result
from .summary import Summary
from .versions import FORMAT_VERSION

__all__ = [
    "FORMAT_VERSION",
    "Summary",
    "check_writable",
    "is_saved_result",
    "open_result",
    "read_parts",
    "read_summary",
    "save_result",
    "write_atomically",
]
