"""`bpmm fit`."""

import argparse
from dataclasses import fields
from typing import Any

from ..analysis.motion import with_motion_note
from ..analysis.support import shares_nothing
from ..cost import LONG_SECONDS
from ..diagnostics import diagnose, forecast_checks
from ..errors import InputError
from ..fitting import fit, fit_cost, settings_of
from ..parallel import open_executor
from ..settings import DYNAMICS, ESTIMATORS, MEASURES, Auto, ChangeRule, Hyperparameters
from ..storage import check_writable, is_saved_result
from ..storage.atomic import as_path
from ..summary import describe_answers, describe_cohort, describe_result, plain
from . import data
from .terminal import Terminal, progress_bar
from .values import assignment, auto_or, names

_PREWHITEN: dict[str, bool | Auto] = {"auto": "auto", "on": True, "off": False}


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    purpose = "Fit a cohort, and print its subgroups and change points, or its states."
    command = commands.add_parser("fit", help=purpose, description=purpose)
    command.set_defaults(run=_run, usage_error=command.error)
    data.add_options(command)
    command.add_argument("--out", metavar="FILE", help="save the result, with its data, to this .nc file")

    add = command.add_argument_group("model").add_argument
    add("--use", type=names, default=[], metavar="A,B", help="covariates that guide the fit (default: none)")
    add(
        "--dynamics",
        choices=DYNAMICS,
        default="timed",
        help="changes at shared times (a task or a film; the default), or states that recur (rest)",
    )
    add("--model", choices=MEASURES, default="idpac", help="correlations (the default) or partial ones")
    add("--estimator", choices=ESTIMATORS, default="joint", help="joint (the default), or the paper's own EM")
    add("--components", type=auto_or(int), default="auto", metavar="H", help="or states (default: auto)")
    add(
        "--smoothness",
        type=auto_or(float),
        default="auto",
        metavar="LAMBDA",
        help="joint: the evidence that a change needs, in SDs above chance, typically 3 to 6; "
        "published: the fused lasso penalty, typically 100 to 1000; "
        "recurring: the cost of a switch, in nats (default: auto)",
    )
    add("--subgroups", type=auto_or(int), default="auto", metavar="K", help="default: auto")
    add("--prewhiten", choices=_PREWHITEN, nargs="?", const="on", default="auto", help="default: auto")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")

    add = command.add_argument_group("published estimator").add_argument
    known = ", ".join(field.name for field in fields(Hyperparameters))
    add("--set", type=assignment, action="append", metavar="NAME=VALUE", help=f"a hyperparameter: {known}")
    add(
        "--change-penalty",
        type=auto_or(float),
        metavar="LAMBDA_U",
        help="higher gives fewer change points (default: auto)",
    )
    add(
        "--change-frequency",
        type=float,
        metavar="SHARE",
        help="a subgroup's change needs more than this share of its members (default: 0.5)",
    )

    add = command.add_argument_group("diagnostics").add_argument
    add("--diagnose", action="store_true", help="check the fit, which takes many refits")
    add("--scheduler", metavar="ADDRESS", help="run those refits on this Dask scheduler")


def _change_rule(options: argparse.Namespace) -> dict[str, Any]:
    given = {"penalty": options.change_penalty, "frequency": options.change_frequency}
    return {name: value for name, value in given.items() if value is not None}


def _check_destination(out: str) -> None:
    check_writable(out)
    path = as_path(out)
    if path.suffix.lower() != ".nc" and path.exists() and path.stat().st_size and not is_saved_result(path):
        raise InputError(
            f"--out would replace {path}, which is not a saved result. Use a name such as fit.nc."
        )


def _run(options: argparse.Namespace, terminal: Terminal) -> None:
    if options.scheduler is not None and not options.diagnose:
        options.usage_error("--scheduler runs the refits of --diagnose. Add --diagnose, or leave it out.")
    if options.estimator != "published" and (options.set or _change_rule(options)):
        options.usage_error("--set, --change-penalty and --change-frequency need --estimator published.")
    if options.estimator == "published" and options.dynamics == "recurring":
        options.usage_error("--estimator published needs shared times. Leave out it or --dynamics recurring.")
    output, errors, cancel = terminal.output, terminal.errors, terminal.cancel
    arguments: dict[str, Any] = {
        "model": options.model,
        "dynamics": options.dynamics,
        "estimator": options.estimator,
        "covariates": options.use,
        "n_components": options.components,
        "smoothness": options.smoothness,
        "n_subgroups": options.subgroups,
        "seed": options.seed,
        "prewhiten": _PREWHITEN[options.prewhiten],
        "hyperparameters": options.set and dict(options.set),
    }
    # Checked and opened first, so that a wrong value or address does not cost a whole fit.
    rule = ChangeRule(**_change_rule(options))
    if options.out is not None:
        _check_destination(options.out)
    with open_executor(options.scheduler) as executor:
        with progress_bar(errors, "Reading"):
            cohort = data.read_cohort(options)
        output.print(describe_cohort(cohort))
        data.refuse_blockers(cohort)
        cost = fit_cost(cohort, settings_of(arguments))
        forecast = cost.on(cost.threads("This fit"))
        if options.estimator == "published" or forecast.seconds >= LONG_SECONDS:
            errors.print(plain(f"The fit will take {forecast}."))
        with progress_bar(errors, "Fitting") as progress:
            result = fit(cohort, **arguments, progress=progress, cancel=cancel)
            if _change_rule(options):
                result = with_motion_note(result.with_changes(rule.penalty, rule.frequency, cancel=cancel))
        try:
            if options.out is not None:
                result.save(options.out)
                errors.print(plain(f"Saved to {options.out}."), soft_wrap=True)
        finally:
            # Neither a closed pipe nor a full disk may cost both the file and the summary.
            output.print(describe_result(result))
        if shares_nothing(result):
            output.print(plain("Nothing changes at shared times. For rest, try --dynamics recurring."))
        if options.diagnose:
            if options.scheduler is None and (forecast := forecast_checks(result)).seconds >= LONG_SECONDS:
                errors.print(plain(f"The checks will take {forecast}."))
            with progress_bar(errors, "Checking") as progress:
                diagnosis = diagnose(result, progress=progress, cancel=cancel, executor=executor)
            output.print(describe_answers(diagnosis.answers))
