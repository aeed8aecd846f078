"""`bpmm report`."""

import argparse
from pathlib import Path

from .. import export
from ..diagnostics import diagnose
from ..errors import InputError
from ..export.plain import make_folder
from ..inference.relate import relation
from ..storage import check_writable, open_result, read_summary, write_atomically
from ..summary import plain
from .terminal import Terminal, progress_bar
from .values import names


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    purpose = "Write a saved result's report, as one HTML file that opens offline."
    command = commands.add_parser("report", help=purpose, description=purpose)
    command.set_defaults(run=_run, usage_error=command.error)
    add = command.add_argument
    add("file", type=Path, metavar="FILE", help="a result saved by the dashboard or by `bpmm fit --out`")
    add("--out", type=Path, metavar="HTML", help="default: FILE, with the ending .html")
    add("--diagnose", action="store_true", help="check the fit first, which takes many refits")
    add("--files", type=Path, metavar="FOLDER", help="also write every figure and table, in every format")
    add("--networks", type=Path, metavar="NAME", help="also write the networks, to a .mat or .npz file")

    add = command.add_argument_group("test of each person's dynamics").add_argument
    add("--relate", metavar="COVARIATE", help="the groups or the score to relate them to")
    add("--levels", type=names, metavar="A,B", help="the two groups to compare, if there are more")
    add("--adjust", type=names, default=[], metavar="A,B", help="nuisance covariates")
    add("--blocks", metavar="COVARIATE", help="each person's site or family, which permutations respect")


def _run(options: argparse.Namespace, terminal: Terminal) -> None:
    if options.networks and options.networks.suffix.lower()[1:] not in export.NETWORK_FORMATS:
        options.usage_error("--networks needs a name that ends in .mat or .npz.")
    if options.relate is None and (options.levels or options.adjust or options.blocks):
        options.usage_error("--levels, --adjust and --blocks belong to --relate. Add it, or leave them out.")
    name, cancel = read_summary(options.file).name, terminal.cancel
    page = options.out or options.file.with_suffix(".html")
    targets = [path for path in (page, options.networks) if path]
    for path in targets:
        check_writable(path)
        if path.exists() and path.samefile(options.file):
            raise InputError(f"{path} is the saved result, which would be lost. Choose another name.")
    if options.files:
        make_folder(options.files)
    with progress_bar(terminal.errors, "Opening") as progress:
        result = open_result(options.file)
        related = None
        if options.relate is not None:
            question = {"levels": options.levels, "nuisance": options.adjust, "blocks": options.blocks}
            related = relation(result, options.relate, **question, progress=progress, cancel=cancel)
        checks = diagnose(result, progress=progress, cancel=cancel) if options.diagnose else None
        analyses = export.Analyses(diagnostics=checks, relation=related)
        text = export.report(result, None, analyses, name=name, progress=progress, cancel=cancel)
        write_atomically(page, text.encode())
        if options.networks:
            export.write_networks(result, options.networks, progress=progress, cancel=cancel)
        if options.files:
            items = [*export.figures(result, None, analyses), *export.tables(result, None, analyses)]
            for done, item in enumerate(items):
                progress("Writing the figures and tables", done / len(items))
                for ending in item.formats:
                    item.save(options.files / f"{item.key}.{ending}")
            write_atomically(options.files / "methods.txt", export.methods(result, analyses).encode())
            targets.append(options.files)
    if related is not None:
        terminal.output.print(plain(related.answer))
    for path in targets:
        terminal.output.print(plain(f"Wrote {path}"), soft_wrap=True)
