"""The report, made from a benchmark's folder alone."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .figures import f1_figure, spurious_figure, to_png
from .folder import DONE, FAILED, CellResult, read_outcomes, read_settings, write_whole
from .methods import METHODS
from .paper import CREDIT, N_SCANS, N_SUBJECTS
from .tables import TABLES, cell_table, markdown, mean_table


def write_report(folder: Path) -> None:
    """report.md has a row for each design, and summary.md pools the kinds of network."""
    settings, outcomes = read_settings(folder), read_outcomes(folder)
    beside_paper = (settings["n_subjects"], settings["n_scans"]) == (N_SUBJECTS, N_SCANS)
    cells = cell_table(outcomes, beside_paper)
    figures = []
    for name, title, figure in (
        ("f1-over-time.png", "F1 over time", f1_figure(outcomes)),
        ("spurious-covariates.png", "Spurious covariates", spurious_figure(cells)),
    ):
        if figure is not None:
            write_whole(folder / name, to_png(figure))
        figures += [f"## {title}", "Not run." if figure is None else f"![{title}]({name})"]
    for name, pooled in (("report.md", False), ("summary.md", True)):
        parts = ["# Simulation benchmark", _key(settings, pooled)]
        for table in TABLES:
            parts += [f"## {table.title}", markdown(table, cells, pooled)]
        parts += [*figures, *_provenance(outcomes)]
        write_whole(folder / name, ("\n\n".join(parts) + "\n").encode())
    for name, numbers in (("cells.csv", cells), ("means.csv", mean_table(cells))):
        write_whole(folder / name, _csv(numbers))


def _csv(numbers: pd.DataFrame) -> bytes:
    return numbers.to_csv(index=False, float_format="%.6g").encode()


def _key(settings: Mapping[str, Any], pooled: bool) -> str:
    alone = ", ".join(method.title for method in METHODS.values() if not method.pools_subjects)
    over = "cohorts, pooling the kinds of network" if pooled else "replicates"
    return (
        f"Each simulated cohort has {settings['n_subjects']} subjects and {settings['n_scans']} scans. "
        f"Entries are the mean ± SD over {over}. In brackets is what {CREDIT} report for the same "
        f"designs, from their own simulator and scoring. A change point is found if one is reported within "
        f"{settings['tolerance']} scans. The single-subject methods ({alone}) are scored on "
        f"{min(settings['sample'], settings['n_subjects'])} subjects, taken from the groups in turn. The "
        f"published estimator has H = {settings['n_components']}."
    )


def _provenance(outcomes: Sequence[CellResult]) -> list[str]:
    done = [outcome for outcome in outcomes if outcome.status == DONE]
    commands = "\n".join(sorted({outcome.command for outcome in done}))
    parts = ["## Commands and hardware", f"```sh\n{commands}\n```"] if done else []
    parts += [f"{machine}." for machine in sorted({outcome.machine for outcome in done})]
    if failed := [f"- `{one.cell.name}`: {one.reason}" for one in outcomes if one.status == FAILED]:
        parts += ["## Failures", "\n".join(failed)]
    return parts
