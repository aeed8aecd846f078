"""The files on offer, each as a name and a function that writes it in a background job."""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bpmm_core import Cancelled, InputError, export
from bpmm_core.export import Item
from bpmm_core.storage import save_result

from ...state.parts import encoded
from ...state.visitor import Fit
from .contents import Contents
from .delivery import Watch, Writer
from .names import result_file, stem
from .script import write_script

MOST_NETWORK_BYTES = 4_000_000_000  # what a browser can be trusted to gather
MOST_ZIPPED_NETWORK_BYTES = 200_000_000  # larger ones would swamp the rest of the zip


@dataclass(frozen=True)
class Download:
    name: str
    write: Writer


def report_file(contents: Contents, fit: Fit) -> Download:
    def write(path: Path, watch: Watch) -> None:
        view, analyses = contents.places.explore, contents.analyses
        text = export.report(
            fit.result, view, analyses, name=fit.name, progress=watch.progress, cancel=watch.cancel
        )
        path.write_text(text, encoding="utf-8", errors="replace")

    return Download(f"{stem(fit)}-report.html", write)


def saved_file(contents: Contents, fit: Fit) -> Download:
    def write(path: Path, _: Watch) -> None:
        save_result(fit.result, path, fit.provenance(), encoded(contents.work.parts.get(fit.number, {}), fit))

    return Download(result_file(fit), write)


def networks_file(fit: Fit, file_format: str) -> Download:
    def write(path: Path, watch: Watch) -> None:
        export.write_networks(
            fit.result, path, most_bytes=MOST_NETWORK_BYTES, progress=watch.progress, cancel=watch.cancel
        )

    return Download(f"{stem(fit)}-networks.{_known(file_format, export.NETWORK_FORMATS)}", write)


def item_file(contents: Contents, item: Item, file_format: str) -> Download:
    owner = None if item.section == "Simulate" else contents.work.fit
    name = f"{stem(owner)}-{item.key}.{_known(file_format, item.formats)}"
    return Download(name, lambda path, _: item.save(path))


def workbook_file(contents: Contents) -> Download:
    name = f"{stem(contents.work.fit)}-tables.xlsx"
    return Download(name, lambda path, _: path.write_bytes(export.workbook(contents.tables)))


def script_file(contents: Contents) -> Download:
    name = f"{stem(contents.work.fit)}.py".replace("-", "_")
    text = write_script(contents.work, contents.places.explore)
    return Download(name, lambda path, _: path.write_text(text, encoding="utf-8"))


def zip_file(contents: Contents) -> Download:
    return Download(f"{stem(contents.work.fit)}.zip", partial(_write_zip, list(_everything(contents))))


def zips_networks(fit: Fit) -> bool:
    sizes = (export.networks_size(fit.result, ending) for ending in export.NETWORK_FORMATS)
    return sum(sizes) <= MOST_ZIPPED_NETWORK_BYTES


def _everything(contents: Contents) -> Iterator[tuple[str, Download]]:
    """Each file, after its name in the zip."""
    files = [
        script_file(contents),
        workbook_file(contents),
        *(saved_file(contents, fit) for fit in contents.work.fits),
    ]
    if fit := contents.work.fit:
        files.append(report_file(contents, fit))
        files += [networks_file(fit, ending) for ending in export.NETWORK_FORMATS if zips_networks(fit)]
    yield from ((file.name, file) for file in files)
    for table in contents.tables:
        yield f"tables/{table.key}.csv", item_file(contents, table, "csv")
    for figure in contents.figures:
        for ending in figure.formats:
            yield f"figures/{figure.key}.{ending}", item_file(contents, figure, ending)


def _write_zip(files: list[tuple[str, Download]], path: Path, watch: Watch) -> None:
    """One part that is refused, such as a table too long for Excel, does not cost the user the others."""
    refused = []
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for place, (name, file) in enumerate(files):
            if watch.cancel.is_set():
                raise Cancelled
            scratch = path.with_name(f"part{Path(name).suffix}")
            watch.progress(f"Building {Path(name).name}", place / len(files))
            try:
                file.write(scratch, Watch(lambda *_: None, watch.cancel))
            except InputError as error:
                if isinstance(error.__cause__, OSError):
                    raise
                refused.append(f"{name}: {error}\n")
            else:
                archive.write(scratch, name)
                scratch.unlink()
        if refused:
            archive.writestr("left-out.txt", "".join(refused))


def _known(file_format: str, formats: tuple[str, ...]) -> str:
    """The ending comes from the browser."""
    if file_format not in formats:
        raise InputError(f"There is no format {file_format!r} for this. Choose from {', '.join(formats)}.")
    return file_format
