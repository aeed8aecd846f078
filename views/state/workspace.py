"""The folder in which fits are saved by themselves. All of this may wait for the disk."""

import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from bpmm_core import InputError
from bpmm_core.result import Result
from bpmm_core.storage import open_result, read_parts, read_summary, save_result

from .fits import Data, Entry, Facts, Fit
from .overview import survey
from .parts import DATA, Parts, Study, delete_parts, encoded, read_study, write_parts
from .provenance import identity, plan_from_json, recipe_from_json


class Workspace:
    """An entry's key is its file's name. With no `folder`, a temporary one serves until `close`."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder, self.is_lasting = folder, folder is not None
        self._temporary: tempfile.TemporaryDirectory[str] | None = None

    def key_of(self, path: Path) -> str | None:
        return path.name if path.parent == self.folder else None

    def entries(self) -> list[Entry]:
        """A file that cannot be read is listed too, with the reason."""
        if self.folder is None:
            return []
        try:
            paths = [path for path in self.folder.iterdir() if path.suffix == ".nc" and path.name[0] != "."]
        except FileNotFoundError:
            return []
        except OSError as error:
            raise InputError(f"The fits in {self.folder} cannot be listed: {error.strerror}.") from None
        return [entry for path in paths if (entry := _listed(path))]

    def save(self, key: str, fit: Fit, parts: Parts) -> Path:
        """The fit's file, and its parts beside it. The data never change, and so go inside."""
        inside = {name: one for name, one in parts.items() if name == DATA}
        path = self._write(key, replace(fit.result, provenance=fit.provenance()), encoded(inside, fit))
        self.save_parts(key, {name: one for name, one in parts.items() if name not in inside}, fit)
        return path

    def save_parts(self, key: str, parts: Parts, fit: Fit | None = None) -> None:
        """Beside the fit's file, which stays as it is."""
        write_parts(self._made() / key, parts, fit)

    def read_parts(self, key: str, wanted: Callable[[str], bool]) -> Study:
        """Those that were saved under a key that is no fit's."""
        return read_study(self.folder / key, None, {}, wanted) if self.folder else Study()

    def save_renamed(self, key: str, source: Path, name: str) -> Path:
        result, known = open_result(source), identity(read_summary(source))
        provenance = {**result.provenance, "name": name, "id": known[0], "made": known[1].isoformat()}
        return self._write(key, replace(result, provenance=provenance), read_parts(source))

    def delete(self, key: str) -> None:
        try:
            if self.folder is not None:
                (self.folder / key).unlink(missing_ok=True)
                delete_parts(self.folder / key)
        except OSError as error:
            raise InputError(f"{key} in {self.folder} cannot be deleted: {error.strerror}.") from None

    def close(self) -> None:
        if self._temporary is not None:
            self._temporary.cleanup()

    def _made(self) -> Path:
        try:
            if self.folder is None:
                self._temporary = tempfile.TemporaryDirectory(prefix="bpmm-", ignore_cleanup_errors=True)
                self.folder = Path(self._temporary.name)
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"The fit cannot be saved, since the folder {self.folder or tempfile.gettempdir()} cannot be "
                f"made: {error.strerror}. Download it under Export, or start with another --workspace."
            ) from None
        return self.folder

    def _write(self, key: str, result: Result, parts: dict[str, bytes]) -> Path:
        path = self._made() / key
        try:
            save_result(result, path, parts=parts)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "This fit")) from None
        with suppress(OSError):  # not every disk has permissions
            path.chmod(0o600)
        return path


def new_key() -> str:
    """It holds none of the user's words, which may name a patient."""
    return f"fit-{datetime.now():%Y-%m-%d-%H%M%S}-{secrets.token_hex(4)}.nc"


def read_fit(path: Path) -> tuple[Entry, Fit, Study]:
    """Neither the entry nor the fit has a number yet."""
    summary, result = read_summary(path), open_result(path)
    recipe, plan = (result.provenance.get(part) for part in ("recipe", "simulation"))
    origin = recipe_from_json(recipe), summary.name, plan_from_json(plan)
    fit = Fit(0, result, survey(result), None, *origin, *identity(summary))
    entry = Entry(path.name, fit.name, Facts.of(result), time=fit.made, source=path, uid=fit.uid)
    study = read_study(path, fit, read_parts(path))
    data = study.others.get(DATA)
    return entry, replace(fit, data=data) if isinstance(data, Data) else fit, study


def _listed(path: Path) -> Entry | None:
    try:
        uid, made = identity(summary := read_summary(path))
        return Entry(path.name, summary.name, Facts.of_summary(summary), time=made, source=path, uid=uid)
    except (InputError, OverflowError, ValueError) as error:
        problem = str(error).replace(str(path), "It")
    with suppress(OSError):  # it was deleted meanwhile
        time = datetime.fromtimestamp(os.lstat(path).st_mtime).astimezone()
        return Entry(path.name, path.name, None, time=time, source=path, problem=problem)
    return None
