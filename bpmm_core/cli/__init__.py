"""The `bpmm` command. Each subcommand is a module whose `register` adds its parser and sets `run`."""

import argparse
import io
import os
import shlex
import sys
from collections.abc import Sequence
from importlib.metadata import version

from rich.console import Console

from ..errors import Cancelled, InputError
from ..io import AmbiguousInput
from ..preprocess.remedies import UnfitSubjects
from ..summary import plain
from . import benchmark, fit, report
from .data import flag
from .terminal import Terminal, interruptible
from .values import Parser


def main(argv: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        # Output redirected on Windows is in a code page that has no λ.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    errors = Console(stderr=True)
    try:
        with interruptible() as cancel:
            options.run(options, Terminal(Console(), errors, cancel))
    except (KeyboardInterrupt, Cancelled):
        errors.print("Cancelled.")
        sys.stdout.flush()
        # An ordinary exit would wait for the refits that are still running, and nothing is left to save.
        os._exit(130)
    except AmbiguousInput as error:
        answers = (f"--{error.option.replace('_', '-')} {shlex.quote(one)}" for one in error.choices)
        message = f"{error.question} Add {' or '.join(answers)}."
        message += " To use them all, add --runs all." if error.allows_all else ""
    except UnfitSubjects as error:
        message = f"{error} For that, add {flag(error.remedies[0])}."
    except InputError as error:
        message = str(error)
    except MemoryError:
        message = "There is not enough memory. Use fewer regions or subjects, or a larger machine."
    else:
        return 0
    errors.print(plain(f"Error: {message}"), soft_wrap=True)
    return 1


def _parser() -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = Parser(
        prog="bpmm", description="Dynamic brain networks of a whole cohort."
    )
    parser.add_argument("--version", action="version", version=version("bpmm-explorer"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    fit.register(commands)
    report.register(commands)
    benchmark.register(commands)
    return parser
