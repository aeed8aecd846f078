"""What a study has beside its result, as named parts.

A downloaded fit holds them inside its file. In the workspace each is a small file in a folder beside the
fit's, so that a click never writes the fit again. One there overrules one inside.
"""

import shutil
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bpmm_core import InputError
from bpmm_core.storage import write_atomically
from bpmm_core.storage.plain import plain, typed
from bpmm_core.storage.values import decode, encode
from bpmm_core.wording import count

from .fits import Fit
from .records import About, Record

Parts = Mapping[str, Any]  # by name, with None for one that was removed
DATA, PLACE = "data", "place"  # the study as it was read, and where the user was in it
_PACKAGES = ("bpmm_core", __package__)
_ENDING = ".npz"


@dataclass(frozen=True)
class Study:
    """The parts that could be read."""

    records: tuple[Record, ...] = ()
    others: dict[str, Any] = field(default_factory=dict)  # by name
    problem: str = ""  # about those that could not


def parts_of(records: Iterable[Record]) -> dict[str, Any]:
    return {name: value for record in records for name, value in record.parts().items()}


def encoded(parts: Parts, fit: Fit | None) -> dict[str, bytes]:
    series = fit.result.cohort.timeseries if fit else None
    return {name: encode(value, series) for name, value in parts.items()}


def write_parts(path: Path, parts: Parts, fit: Fit | None) -> None:
    """Beside the fit at `path`."""
    for name, content in encoded(parts, fit).items():
        file = _folder(path) / f"{name}{_ENDING}"
        try:
            file.parent.mkdir(0o700, exist_ok=True)
            write_atomically(file, content)
        except OSError as error:
            raise InputError(f"The folder {file.parent} cannot be made: {error.strerror}.") from None
        except InputError as error:
            raise InputError(str(error).replace(str(file), "An analysis")) from None


def delete_parts(path: Path) -> None:
    with suppress(FileNotFoundError):
        shutil.rmtree(_folder(path))


def read_study(
    path: Path,
    fit: Fit | None,
    inside: Mapping[str, bytes],
    wanted: Callable[[str], bool] = lambda name: True,
) -> Study:
    """A part that is damaged costs only itself. One whose name is not `wanted` is read as None."""
    contents: dict[str, bytes | Path] = {**inside, **{file.stem: file for file in _files(path)}}
    values: dict[str, Any] = {name: None for name in contents if not wanted(name)}
    n_lost = 0
    for name in contents.keys() - values.keys():
        content = contents[name]
        try:
            whole = content.read_bytes() if isinstance(content, Path) else content
            values[name] = decode(whole, fit.result.cohort.timeseries if fit else None, _PACKAGES)
        except (OSError, ValueError):
            n_lost += 1
    records = []
    for name in [name for name in values if name.startswith("analysis-")]:
        label, answer = values.pop(name), name.replace("analysis", "answer")
        if label is not None and answer in values:
            if _is_record(label):
                records.append(replace(label, answer=values.pop(answer)))
            else:
                n_lost += 1
    problem = (
        f"{count(n_lost, 'part')} of {fit.name if fit else 'the saved simulations'} could not be read, from "
        "damage or from a newer BPMM Explorer. The rest is open. Run again any analysis that you miss."
    )
    return Study(tuple(records), values, problem * bool(n_lost))


def _folder(path: Path) -> Path:
    return path.with_suffix(".study")


def _files(path: Path) -> list[Path]:
    """No link is followed, since it may lead out of the folders that a visitor may read."""
    with suppress(OSError):
        if not _folder(path).is_symlink():
            files = sorted(_folder(path).glob(f"*{_ENDING}"))
            return [file for file in files if file.is_file() and not file.is_symlink()]
    return []


def _is_record(label: Any) -> bool:
    """The file may be anyone's, and the names of what was asked become keywords in a script."""
    if not isinstance(label, Record):
        return False
    with suppress(TypeError, AttributeError, LookupError):
        typed(Record, plain(label))
        return all(isinstance(one, About) for one in label.about) and all(map(str.isidentifier, label.asked))
    return False
