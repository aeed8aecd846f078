"""`bpmm benchmark`."""

import argparse
import shlex
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..benchmark.design import MAX_SPURIOUS, NETWORKS
from ..benchmark.suite.cells import DATA, Setup, grid
from ..benchmark.suite.folder import DONE, FAILED, CellResult, open_folder
from ..benchmark.suite.methods import FAMILIES, METHODS, choose_methods
from ..benchmark.suite.report import write_report
from ..benchmark.suite.run import Schedule, make_plan, run_plan
from ..errors import InputError
from ..parallel import open_executor
from ..summary import plain
from ..wording import count
from .terminal import Terminal
from .values import auto_or, names

_FULL: dict[str, Any] = {
    "methods": list(FAMILIES),
    "regions": [40, 100],
    "data": list(DATA),
    "networks": list(NETWORKS),
    "spurious": list(range(MAX_SPURIOUS + 1)),
    "replicates": 5,
    "time_limit": 600,
}
_QUICK: dict[str, Any] = _FULL | {
    "regions": [10, 40],
    "networks": ["erdos-renyi"],
    "spurious": [0, 4, 8],
    "replicates": 1,
    "time_limit": 45,
}
_SETUP_FLAGS = {"n_subjects": "subjects", "n_scans": "scans", "n_components": "components"}


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    purpose = "Rebuild the paper's simulation tables and figures. Run it again to resume."
    command = commands.add_parser("benchmark", help=purpose, description=purpose)
    command.set_defaults(run=_run, usage_error=command.error)
    add = command.add_argument
    add("--out", type=Path, default=Path("bpmm-benchmark"), metavar="FOLDER", help="default: bpmm-benchmark")
    add("--quick", action="store_true", help="a few minutes: small designs, and one replicate")
    add = command.add_mutually_exclusive_group().add_argument
    add("--dry-run", action="store_true", help="only say how much would run")
    add("--report-only", action="store_true", help="only rebuild the report from the folder")
    add = command.add_mutually_exclusive_group().add_argument
    add("--workers", type=_positive, metavar="N", help="cells to run at once (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run the cells on this Dask scheduler")

    add = command.add_argument_group("cells, which add up in a folder").add_argument
    add("--replicates", type=_positive, metavar="N", help="default: 5")
    add("--methods", type=names, metavar="A,B", help=f"of {', '.join([*FAMILIES, *METHODS])}")
    add("--regions", type=_numbers, metavar="V,V", help="default: 40,100")
    add("--data", type=names, metavar="A,B", help=f"of {', '.join(DATA)}")
    add("--networks", type=names, metavar="A,B", help=f"of {', '.join(NETWORKS)}")
    add("--spurious", type=_numbers, metavar="N,N", help="numbers of spurious covariates (default: 0 to 8)")
    add("--time-limit", type=_positive, metavar="SECONDS", help="skip cells forecast to take longer (600)")

    add = command.add_argument_group("settings, which are fixed for a folder").add_argument
    for name, meaning in (
        ("n_subjects", "in each cohort"),
        ("n_scans", "of each subject"),
        ("seed", "of the first replicate"),
        ("tolerance", "scans within which a change point counts as found"),
        ("sample", "subjects for the single-subject competitors"),
        ("n_components", "H of the published estimator, or auto"),
    ):
        kind, default = auto_or(int) if name == "n_components" else int, getattr(Setup, name)
        flag, text = f"--{_SETUP_FLAGS.get(name, name)}", f"{meaning} (default: {default})"
        add(flag, dest=name, type=kind, default=default, metavar="N", help=text)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1.")
    return int(text)


def _numbers(text: str) -> list[int]:
    if not all(part.isdecimal() for part in names(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of whole numbers, such as 4,8.")
    return [int(part) for part in names(text)]


def _run(options: argparse.Namespace, terminal: Terminal) -> None:
    folder, failed = options.out, []
    if options.report_only:
        _report(folder, terminal)
        return
    given = {name: getattr(options, name) for name in _FULL if getattr(options, name) is not None}
    chosen = (_QUICK if options.quick else _FULL) | given
    setup = Setup(**{field.name: getattr(options, field.name) for field in fields(Setup)})
    time_limit = chosen.pop("time_limit")
    methods = choose_methods(chosen.pop("methods"))
    cells = grid(methods, **chosen)
    if not cells:
        raise InputError(
            "These options leave nothing to run. Give each list a value, and include 0 in --spurious."
        )
    plan = make_plan(folder, setup, cells, time_limit)
    if not options.dry_run or (folder / "settings.json").exists():
        open_folder(folder, setup)
    terminal.errors.print(plain(_describe(plan)), soft_wrap=True)
    if options.dry_run:
        return
    numbers = iter(range(1, len(plan.waiting) + 1))

    def announce(outcome: CellResult) -> None:
        if outcome.status == FAILED:
            failed.append(outcome)
        end = f"{outcome.scores['seconds']:.1f} s" if outcome.status == DONE else f"failed: {outcome.reason}"
        line = f"{next(numbers)}/{len(plan.waiting)} {outcome.cell.name}: {end}"
        terminal.errors.print(plain(line), soft_wrap=True)

    with ExitStack() as stack:
        executor = _executor(options, stack)
        try:
            command = _command(options.quick, given, setup)
            run_plan(folder, setup, plan, executor, command=command, each=announce, cancel=terminal.cancel)
        finally:
            _report(folder, terminal)
    if failed:
        raise InputError(f"{count(len(failed), 'cell')} failed. The report says why. A new run tries again.")


def _executor(options: argparse.Namespace, stack: ExitStack) -> Executor:
    if options.workers is None:
        return stack.enter_context(open_executor(options.scheduler))
    threads = ThreadPoolExecutor(options.workers, "bpmm")
    stack.callback(threads.shutdown, wait=False, cancel_futures=True)
    return threads


def _report(folder: Path, terminal: Terminal) -> None:
    write_report(folder)
    terminal.output.print(plain(f"The report is {folder / 'report.md'}."), soft_wrap=True)


def _describe(plan: Schedule) -> str:
    minutes = max(round(sum(plan.waiting.values()) / 60), 1)
    cost = f", in about {count(minutes, 'minute')} of one core" if plan.waiting else ""
    return (
        f"{count(len(plan.waiting), 'cell')} to run{cost}. Already done: {plan.n_done}. "
        f"Over the time limit: {len(plan.too_slow)}."
    )


def _command(quick: bool, given: dict[str, Any], setup: Setup) -> str:
    """The options that decide the numbers. Paths and addresses stay out of a report that may be shared."""
    changed = {name: value for name, value in vars(setup).items() if value != getattr(Setup, name)}
    words = ["bpmm", "benchmark", *(["--quick"] if quick else [])]
    for name, value in (given | changed).items():
        text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        words += [f"--{_SETUP_FLAGS.get(name, name).replace('_', '-')}", text]
    return shlex.join(words)
