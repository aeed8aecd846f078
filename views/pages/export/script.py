"""The clicked analysis as a Python script. Its comments are fixed words, and never hold a user's text."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bpmm_core.benchmark.rivals import Rival
from bpmm_core.export import View
from bpmm_core.inference.relation import Relation
from bpmm_core.notes import of_kind
from bpmm_core.result import Result

from ...server.uploads import upload_folder
from ...state.recipe import TRIAL_SESSIONS, Recipe
from ...state.records import MOVES, RELATION, Record
from ...state.simulations import FIT, TOLERANCE, Plan, Power, Trial
from ...state.visitor import Fit
from ..compare.dynamics_state import as_shown
from .code import Call, Code, assign, call, source, unusual
from .gathered import Gathered
from .names import result_file, stem

_HEADING = '''"""An analysis made in BPMM Explorer. Run it with Python, where bpmm-explorer is installed.

It prints what was on screen, and writes every table to a folder inside the one that it is run from.
Subjects, regions, scans, states and subgroups count from 1 in those, and from 0 in the code.
To skip a fit, download its result file, and use bpmm.open_result(path) in place of bpmm.fit.
"""
'''
_UPLOADS = """# A browser does not tell where uploaded files are kept. Make a folder called data beside this
# script, and copy the files into the folders inside it that are named below.
DATA = Path(__file__).parent / 'data'"""
_MODULES = {
    "Design": "benchmark.design",
    "Remedy": "preprocess.remedies",
    "Side": "analysis.agreement",
    "apply_remedies": "preprocess.remedies",
    "demo_cohort": "benchmark.demo",
    "power_curve": "benchmark.power",
    "rest_cohort": "benchmark.recurring",
    "run_rival": "benchmark.rivals",
    "score": "benchmark.scores",
    "scores_item": "export.contests",
    "power_items": "export.contests",
    "two_fit_items": "export.contests",
    "simulate_design": "benchmark.simulate",
    "trial_cohorts": "benchmark.trial",
    "with_motion_note": "analysis.motion",
}
_SUBGROUPS = {
    "graphs": "bpmm.graph_measures",
    "graph_tests": "bpmm.compare_graph_measures",
    "screening": "bpmm.screen_covariates",
}
_OF_TABLES = ("subgroup", "subject", "scan", "edge", "runs", "compared", "state", "difference", "by")
_RESULT = Code("result")


def write_script(work: Gathered, view: View | None = None) -> str:
    """The fit on show is `result`. Any other is `result_2` and so on, by its number in the dashboard."""
    script = _Script(work)
    for fit in work.fits:
        script.fit(fit)
    if work.fit:
        script.analyses(work.fit)
        script.findings(view)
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
        self._made: Counter[str] = Counter()

    def text(self) -> str:
        by_module: dict[str, list[str]] = {}
        for name in sorted(self._imported - {"replace"}, key=lambda name: (_MODULES[name], name)):
            by_module.setdefault(_MODULES[name], []).append(name)
        standard = ["from dataclasses import replace"] * ("replace" in self._imported)
        standard += ["from pathlib import Path"] * bool(self._folders or self._needs_path)
        lines = [
            _HEADING,
            *standard,
            *[""] * bool(standard),
            "import bpmm_core as bpmm",
            "from bpmm_core import export",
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

    def analyses(self, fit: Fit) -> None:
        """Repeats every one in the list, and gathers them as the report does."""
        work, given = self._work, dict[str, Any]()
        if fit.diagnostics:
            self._section("Diagnostics, which take many refits")
            given["diagnostics"] = self._new("diagnostics", call("bpmm.diagnose", _RESULT))
        if counted := work.answers.get("composition"):
            given |= {name: counted.asked[name] for name in ("tolerance", "lag")}
        more = []
        for number, one in enumerate(work.each, 1):
            self._section(f"Analysis {number:d}")
            if not (one.record and all(one.about)):
                self._lines.append("# It cannot be repeated, since one of its fits was deleted.")
            else:
                more.append(call("export.Analyses", name=one.record.name, **self._repeat(one, one.record)))
        self._section("What was on screen")
        self._set("analyses", call("export.Analyses", **given, **({"more": tuple(more)} if more else {})))

    def findings(self, view: View | None) -> None:
        chosen = {name: value for name, value in unusual(view or View()).items() if name in _OF_TABLES}
        self._set("view", view and call("export.View", **chosen))
        self._lines.append("export.print_findings(result, view, analyses)")
        self._save(Code("export.tables(result, view, analyses)"), stem(self._work.fit))

    def _repeat(self, work: Gathered, record: Record) -> dict[str, Any]:
        """Writes one analysis, and gives the keywords by which `Analyses` takes it."""
        results = [self._name("result", fit) for fit in work.about if fit]
        if record.kind in _SUBGROUPS:
            return {
                record.kind: self._new(record.kind, call(_SUBGROUPS[record.kind], _RESULT, **record.asked))
            }
        if record.kind == MOVES:
            return {"moves": self._new("moves", call("bpmm.moves", *results))}
        if record.kind == RELATION:
            related, alpha = call("bpmm.relation", _RESULT, **record.asked), as_shown(record).alpha
            at_level = related if alpha == Relation.alpha else self._call("replace", related, alpha=alpha)
            return {"relation": self._new("related", at_level)}
        if outcome := work.outcome:
            request = outcome.request
            answer = self._new(
                "comparison", call(f"bpmm.{request.function}", *results, **request.arguments())
            )
            return {"comparisons": (call("export.Comparison", answer, work.alpha),)}
        names = [f"Fit {fit.number:d}" for fit in work.about if fit]
        if isinstance(rival := work.second, Rival) and work.fit:
            results.append(self._new("rival", self._rival("result", work.fit.result, rival.method)))
            names.append(rival.title)
        sides = tuple(
            self._call("Side", name, one, Code(f"{one.text}.measure"))
            for name, one in zip(names, results, strict=True)
        )
        pair = self._call("two_fit_items", Code("result.cohort"), sides, call("export.View"))
        return {"items": self._new("pair", pair)}

    def trial(self, trial: Trial) -> None:
        self._section("Simulate: a simulated cohort, and how near each method comes to its truth")
        self._set("truth", self._simulation(trial.plan))
        self._estimate(Code("estimate"), Code("truth.cohort"), trial.result)
        scores = {
            entry.title: self._call(
                "score",
                Code("truth"),
                Code("estimate") if name == FIT else self._rival("truth", trial.result, name),
                TOLERANCE,
            )
            for name, entry in trial.entries.items()
        }
        self._set("scores", scores)
        self._show([self._call("scores_item", Code("scores"), TOLERANCE, trial.about, trial.problems)])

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
        self._show(self._call("power_items", Code("power"), TOLERANCE, power.about))

    def _show(self, items: Any) -> None:
        self._set("tables", items)
        self._lines.append("export.print_tables(tables)")
        self._save(Code("tables"), stem(None))

    def _save(self, items: Code, name: str) -> None:
        self._lines.append(source(call("export.save_tables", items, f"{name}-tables")))

    def _new(self, noun: str, value: Any) -> Code:
        """Sets a variable that no other analysis has: `comparison`, then `comparison_2`."""
        self._made[noun] += 1
        name = Code(noun if self._made[noun] == 1 else f"{noun}_{self._made[noun]:d}")
        self._set(name, value)
        return name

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
