"""The clicked analysis as a Python script. Its comments are fixed words, and never hold a user's text."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bpmm_core.analysis.support import is_assessed
from bpmm_core.benchmark.rivals import Rival
from bpmm_core.notes import of_kind
from bpmm_core.result import Result

from ...server.uploads import upload_folder
from ...state.recipe import TRIAL_SESSIONS, Recipe
from ...state.records import RELATION
from ...state.simulations import FIT, TOLERANCE, Plan, Power, Trial
from ...state.visitor import Fit
from .code import Call, Code, assign, call, source, unusual
from .gathered import Gathered
from .names import result_file

_HEADING = '''"""An analysis made in BPMM Explorer. Run it with Python, where bpmm-explorer is installed.

Subjects, regions, scans and subgroups count from 0 here, and from 1 in the dashboard.
To skip a fit, download its result file, and use bpmm.open_result(path) in place of bpmm.fit.
"""
'''
_UPLOADS = """# A browser does not tell where uploaded files are kept. Make a folder called data beside this
# script, and copy the files into the folders inside it that are named below.
DATA = Path(__file__).parent / 'data'"""
_MODULES = {
    "Design": "benchmark.design",
    "Remedy": "preprocess.remedies",
    "agreement": "analysis.agreement",
    "apply_remedies": "preprocess.remedies",
    "demo_cohort": "benchmark.demo",
    "power_curve": "benchmark.power",
    "rest_cohort": "benchmark.recurring",
    "run_rival": "benchmark.rivals",
    "score": "benchmark.scores",
    "significant": "inference",
    "simulate_design": "benchmark.simulate",
    "trial_cohorts": "benchmark.trial",
    "with_motion_note": "analysis.motion",
}
# For each answer of the Subgroups page: the function that gave it, and what to print of that.
_SUBGROUPS = {
    "composition": ("bpmm.composition", "composition.to_string()"),
    "graphs": ("bpmm.graph_measures", None),
    "graph_tests": ("bpmm.compare_graph_measures", "graph_tests"),
    "screening": ("bpmm.screen_covariates", "screening.table"),
}


def write_script(work: Gathered) -> str:
    """The fit on show is `result`. Any other is `result_2` and so on, by its number in the dashboard."""
    script = _Script(work)
    for fit in work.fits:
        script.fit(fit)
    if work.fit:
        script.diagnostics(work.fit)
        # One whose other fit was deleted cannot be repeated.
        for one in (work, *(one for one in work.each if all(one.about))):
            script.subgroups(one)
            script.comparison(one)
            script.dynamics(one)
    if work.trial:
        script.trial(work.trial)
    if work.power:
        script.power(work.power)
    return script.text()


class _Script:
    def __init__(self, work: Gathered) -> None:
        self._work = work
        self._lines: list[str] = []
        self._imported: set[str] = set()
        self._folders: dict[Path, str] = {}  # for each upload, its folder under DATA
        self._needs_path = False

    def text(self) -> str:
        by_module: dict[str, list[str]] = {}
        for name in sorted(self._imported, key=lambda name: (_MODULES[name], name)):
            by_module.setdefault(_MODULES[name], []).append(name)
        lines = [
            _HEADING,
            *(["from pathlib import Path", ""] if self._folders or self._needs_path else []),
            "import bpmm_core as bpmm",
            *(f"from bpmm_core.{module} import {', '.join(names)}" for module, names in by_module.items()),
            *(["", _UPLOADS] if self._folders else []),
            *self._lines,
        ]
        return "\n".join(lines) + "\n"

    def fit(self, fit: Fit) -> None:
        result, cohort = self._name("result", fit), self._name("cohort", fit)
        self._section(f"Fit {fit.number:d}")
        # Data that were taken over from a saved fit have no files to be read from.
        recipe = None if fit.recipe and fit.recipe.sources.held else fit.recipe
        if plan := fit.plan:
            self._set(cohort, self._simulation(plan), ".cohort")
            if of_kind(fit.result.cohort.cleaning, "remove_shared"):
                self._set(cohort, call("bpmm.clean", cohort, remove_shared=True))
        elif recipe:
            self._prepare(cohort.text, recipe)
        else:
            self._lines.append(
                "# Download this fit's result file from the Export page, and put it beside this script."
            )
            self._needs_path = True
            path = Code(f"Path(__file__).parent / {source(result_file(fit))}")
            self._set(result, call("bpmm.open_result", path))
        if plan or recipe:
            self._estimate(result, cohort, fit.result)
        self._lines += [
            f"print({result.text})",
            f"for k in range({result.text}.choices.n_subgroups):",
            f"    print({result.text}.members(k), 'change at', {result.text}.subgroup_change_points(k))",
        ]
        if is_assessed(fit.result):
            self._lines += [
                f"    for change in {result.text}.subgroup_changes(k):",
                "        print(change.scan, change.kind, change.support)",
            ]

    def diagnostics(self, fit: Fit) -> None:
        if fit.diagnostics:
            self._section("Diagnostics, which take about as long as twenty fits")
            self._set("diagnostics", call("bpmm.diagnose", Code("result")))
            self._lines += ["for answer in diagnostics.answers:", "    print(answer.question, answer.text)"]

    def subgroups(self, work: Gathered) -> None:
        if work.answers or work.moves:
            self._section("Subgroups")
        for name, answer in work.answers.items():
            function, shown = _SUBGROUPS[name]
            self._set(name, call(function, Code("result"), **answer.asked))
            self._lines += [f"print({shown})"] if shown else []
        if work.moves:
            self._set("moves", call("bpmm.moves", *(self._name("result", fit) for fit in work.moves)))
            self._lines.append("print(moves.counts)")

    def comparison(self, work: Gathered) -> None:
        if outcome := work.outcome:
            self._section("Compare")
            request, results = outcome.request, (self._name("result", fit) for fit in work.compared)
            self._set("comparison", call(f"bpmm.{request.function}", *results, **request.arguments()))
            table = "comparison.interaction" if outcome.arms else "comparison"
            self._set(
                "differing", Code(f"{table}[{source(self._call('significant', Code(table), work.alpha))}]")
            )
            self._lines.append("print(differing)")
        if work.fit and (second := work.second):
            self._section("Two fits side by side")
            if isinstance(second, Rival):
                self._set("rival", self._rival("result", work.fit.result, second.method))
            other = Code("rival") if isinstance(second, Rival) else self._name("result", second)
            self._set("agreed", self._call("agreement", Code("result"), other))
            self._lines.append("print(agreed)")

    def dynamics(self, work: Gathered) -> None:
        if (record := work.record) and record.kind == RELATION:
            self._section("Compare: dynamics. In the names of the measures, states count from 1")
            self._set("measures", call("bpmm.subject_measures", Code("result")))
            self._set("reliability", call("bpmm.measure_reliability", Code("result")))
            self._set("related", call("bpmm.relate", Code("result"), **record.asked))
            self._lines += [f"print({table}.to_string())" for table in ("measures", "reliability", "related")]

    def trial(self, trial: Trial) -> None:
        self._section("Simulate: a simulated cohort, and how near each method comes to its truth")
        self._set("truth", self._simulation(trial.plan))
        self._estimate(Code("estimate"), Code("truth.cohort"), trial.result)
        estimates = {
            name: Code("estimate") if name == FIT else self._rival("truth", trial.result, name)
            for name in trial.entries
        }
        self._set("estimates", estimates)
        scoring = source(self._call("score", Code("truth"), Code("one"), TOLERANCE))
        self._lines += [f"scores = {{name: {scoring} for name, one in estimates.items()}}", "print(scores)"]

    def power(self, power: Power) -> None:
        plan, summary = power.plan, power.summary
        self._section("Simulate: the power curve")
        curve = self._call(
            "power_curve",
            self._call("Design", **unusual(plan.design)),
            sizes=summary["n_subjects"].tolist(),
            replicates=summary["replicates"].iloc[0],
            model=plan.settings["model"],
            covariates=plan.covariates,
            tolerance=TOLERANCE,
            seed=plan.seed,
        )
        self._set("power", curve)
        self._lines.append("print(power)")

    def _prepare(self, name: str, recipe: Recipe) -> None:
        sources = recipe.sources
        if sources.series:
            self._set(name, call("bpmm.load", **self._located(sources.arguments())))
        elif sources.trial:
            self._set(
                name, self._call("trial_cohorts"), f"[{TRIAL_SESSIONS.index(sources.trial)}]  # simulated"
            )
        else:
            self._set(name, self._call("rest_cohort" if sources.rest else "demo_cohort"), "  # simulated")
        if any(one.kind == "censor_scan" for one in recipe.remedies):
            self._lines.append("# The name of a scan counts from 1, as in the dashboard.")
        if recipe.remedies:
            remedies = [self._call("Remedy", one.kind, list(one.target)) for one in recipe.remedies]
            self._set(name, self._call("apply_remedies", Code(name), remedies))
        if cleaning := recipe.clean_arguments():
            self._set(name, call("bpmm.clean", Code(name), **cleaning))

    def _estimate(self, name: Code, cohort: Code, result: Result) -> None:
        """A K that was chosen after the fit is among its settings, and gives the same subgroups there."""
        settings = vars(result.settings) | {"covariates": list(result.settings.covariates)}
        constants = settings.pop("hyperparameters")
        if constants and unusual(constants):
            settings["hyperparameters"] = unusual(constants)
        self._set(name, call("bpmm.fit", cohort, **settings))
        if result.change_rule and (rule := unusual(result.change_rule)):
            self._set(name, self._call("with_motion_note", call(f"{name.text}.with_changes", **rule)))

    def _simulation(self, plan: Plan) -> Call:
        return self._call("simulate_design", self._call("Design", **unusual(plan.design)), seed=plan.seed)

    def _rival(self, owner: str, result: Result, method: str) -> Call:
        seed, prewhiten = result.settings.seed, result.settings.prewhiten
        return self._call("run_rival", Code(f"{owner}.cohort"), method, seed=seed, prewhiten=prewhiten)

    def _located(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        def locate(role: str, value: Any) -> Any:
            if isinstance(value, list):
                return [locate(role, one) for one in value]
            return self._path(role, value) if isinstance(value, Path) else value

        return {name: locate("series" if name == "source" else name, one) for name, one in arguments.items()}

    def _path(self, role: str, path: Path) -> Code | str:
        """Each upload gets a folder of its own, as it had here, since `load` looks beside its files."""
        if (upload := upload_folder(path)) is None:
            return str(path)
        if upload not in self._folders:
            earlier = sum(folder.partition("-")[0] == role for folder in self._folders.values())
            self._folders[upload] = f"{role}-{earlier + 1}" if earlier else role
        return Code(f"DATA / {source(f'{self._folders[upload]}/{path.relative_to(upload).as_posix()}')}")

    def _name(self, noun: str, fit: Fit) -> Code:
        return Code(noun if fit is self._work.fit else f"{noun}_{fit.number:d}")

    def _call(self, function: str, /, *arguments: Any, **keywords: Any) -> Call:
        self._imported.add(function)
        return call(function, *arguments, **keywords)

    def _section(self, title: str) -> None:
        self._lines += ["", f"# {title}"]

    def _set(self, name: Code | str, value: Any, after: str = "") -> None:
        self._lines.append(assign(name.text if isinstance(name, Code) else name, value) + after)
