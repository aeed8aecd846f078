"""Show as Python: the script, run in a fresh process, gives what the dashboard showed."""

import ast
import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from bpmm_views.pages.compare.comparison import CompareState
from bpmm_views.pages.export.code import assign
from bpmm_views.pages.export.contents import Places, list_contents
from bpmm_views.pages.export.gathered import Gathered, gather
from bpmm_views.pages.export.names import result_file
from bpmm_views.pages.export.script import write_script
from bpmm_views.pages.subgroups.moves import MovesTab
from bpmm_views.state.overview import survey
from bpmm_views.state.recipe import Recipe, Sources
from bpmm_views.state.visitor import Fit, State
from hypothesis import given, settings
from hypothesis import strategies as st

import bpmm_core
from bpmm_core.benchmark.demo import demo_cohort
from bpmm_core.benchmark.recurring import rest_cohort
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.benchmark.trial import trial_cohorts
from bpmm_core.export import View

CODE = '"); import os; os._exit(3) #'
QUOTES = "''' \"\"\" \\ '); raise SystemExit(4) #"
LINES = "age\nraise SystemExit(5)"
RUN = "import json, runpy, sys; print(json.dumps(eval(sys.argv[2], runpy.run_path(sys.argv[1]))))"


def run(script, folder, expression):
    """From another folder, as an editor might."""
    (folder / "analysis.py").write_text(script, encoding="utf-8")
    command = [sys.executable, "-X", "utf8", "-c", RUN, folder / "analysis.py", expression]
    (folder / "elsewhere").mkdir()
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", check=False, cwd=folder / "elsewhere"
    )
    (folder / "printed.txt").write_text(done.stdout, encoding="utf-8")
    assert done.returncode == 0, script + done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def assert_tables_written(folder, contents):
    written = {path.stem: path.read_bytes() for path in folder.glob("elsewhere/*-tables/*.csv")}
    assert written == {table.key: table.to_bytes("csv") for table in contents.tables}


def upload(state, folder, role, tables):
    """Also puts the files where the script says that they belong."""
    folder.mkdir(parents=True)
    for name, table in tables.items():
        table.to_csv(folder / name, index=False)
    files = {name: (folder / name).read_bytes() for name in tables}
    state.loader.upload_series(files) if role == "series" else state.loader.upload(role, *files.popitem())
    state.loader.runner.wait()
    assert state.loader.problem == ""


def fitted(state):
    state.start_fit()
    state.runner.wait()
    assert state.message == ""


def test_the_script_repeats_a_clicked_study_whose_names_look_like_code(tmp_path):
    state, regions = State(), ["PCC", CODE, QUOTES, "V1", "M1"]
    ids = [f"sub-0{number}" for number in range(1, 10)]
    people = pd.DataFrame({"participant_id": ids, LINES: np.arange(9) * 3.5, CODE: [QUOTES, "b"] * 4 + ["b"]})
    for seed, suffix in enumerate(("", "-2")):
        series = simulate(9, 60, 5, n_groups=2, n_changes=1, seed=seed).cohort.timeseries
        tables = {
            f"{one}.csv": pd.DataFrame(own, columns=regions) for one, own in zip(ids, series, strict=True)
        }
        upload(state, tmp_path / f"data/series{suffix}", "series", tables)
        upload(state, tmp_path / f"data/covariates{suffix}", "covariates", {"o'); x.csv": people})
        state.loader.toggle("region", 2)
        state.loader.toggle("subject", 8)
        state.loader.clean(drop_first=2, detrend=True)
        state.loader.runner.wait()
        state.settings.param.update(covariates=list(state.loader.loaded.covariates), seed=3, n_components=3)
        fitted(state)
    state.show_fit(1)
    state.regroup(2)
    state.refinder.wait()
    state.start_checks()
    state.runner.wait()
    study, result = state.subgroups, state.fit.result
    study.enter("density", "0,5")
    for analysis, asked in zip(
        (study.composition, study.graphs, study.graph_tests, study.screening),
        (study.composition_arguments(), *[study.graph_arguments()] * 2, study.screening_arguments(result)),
        strict=True,
    ):
        analysis.ask(1, result, asked)
        analysis.runner.wait()
    study.sessions = (1, 2)
    MovesTab(state).show(state.fit)
    comparison = CompareState(state)
    comparison.ask(kind="sessions", fits=(1, 2), covariate=CODE, correction="bonferroni")
    state.comparer.wait()

    first = comparison.outcome.answer
    comparison.ask(kind="groups", fits=(1,), covariate=CODE)
    state.comparer.wait()

    work, view = gather(state), View(subject=2, scan=7, edge=(1, 3))
    script = write_script(work, view)
    state.close()
    assert "bpmm-" not in script.split('"""')[2], "no temporary folder is named"
    expression = """[
        result.memberships.tolist(), result.subgroups.tolist(), result_2.correlation(0).tolist(),
        list(result.cohort.regions), diagnostics.dynamics.p_value,
        graph_tests.table.to_csv(),
        screening.table.to_csv(), moves.counts.to_csv(), comparison.interaction.to_csv(),
        comparison_2.to_csv(),
    ]""".strip()
    shown = {name: answer.value for one in (work, *work.each) for name, answer in one.answers.items()} | {
        "result": result,
        "result_2": state.fits[1].result,
        "diagnostics": state.fit.diagnostics,
        "moves": bpmm_core.moves(result, state.fits[1].result),
        "comparison": first,
        "comparison_2": comparison.outcome.answer,
    }
    assert result.cohort.regions == ("PCC", CODE, "V1", "M1")
    assert run(script, tmp_path, expression) == eval(expression, shown)
    assert_tables_written(tmp_path, list_contents(work, Places(view)))
    printed = (tmp_path / "printed.txt").read_text(encoding="utf-8")
    assert f"Subgroup 2: {', '.join(np.take(ids, result.members(1)))}\n" in printed
    assert all(one.record.name.split()[0] in printed for one in work.each if one.record.kind != "graphs")
    assert f"{first.interaction['p_adjusted'].min():.3g}" in printed and "..." not in printed


def test_a_refit_without_the_response_keeps_its_own_data_and_settings_and_is_repeated(tmp_path):
    rng, state = np.random.default_rng(0), State()
    series = rng.normal(size=(8, 60, 5)) + 2 * rng.normal(size=(60, 1)) * rng.normal(size=5)
    tables = {f"sub-{at}.csv": pd.DataFrame(own, columns=list("abcde")) for at, own in enumerate(series)}
    upload(state, tmp_path / "data/series", "series", tables)
    state.loader.clean(detrend=True)
    state.settings.param.update(seed=3, n_components=1)
    fitted(state)
    first = state.fit
    state.loader.load_demo()
    state.loader.runner.wait()
    state.settings.param.update(seed=4)
    state.refit_without_response(first)
    state.runner.wait()
    result = state.fit.result
    assert state.fit.name == f"{first.name}, without the shared response"
    assert result.settings == first.result.settings
    before, after = (one.cohort.timeseries.mean(axis=0).std() for one in (first.result, result))
    assert after < before / 2
    repeated = run(write_script(Gathered(state.fit)), tmp_path, "result.network(None, 30).tolist()")
    np.testing.assert_allclose(repeated, result.network(None, 30), atol=1e-6)


def test_the_script_repeats_a_simulation_a_new_change_rule_and_a_fit_from_a_file(tmp_path):
    state = State()
    simulator = state.simulator
    sizes = {"n_subjects": 4, "n_scans": 40, "n_regions": 4, "n_groups": 2, "n_changes": 1}
    for name, value in (sizes | {"seed": 2, "sizes": 4, "replicates": 1}).items():
        simulator.settings.enter(name, str(value))
    state.settings.param.update(estimator="published", n_components=2, max_iterations=2)
    for step in (simulator.run, simulator.run_power):
        step(state.settings.arguments())
        simulator.runner.wait()
    state.explore_simulation()
    state.find_changes("penalty", "0.01")
    state.refinder.wait()
    simulator.settings.enter("seed", "5")
    simulator.run(State().settings.arguments())  # the first design must be remembered
    simulator.runner.wait()
    first = state.fit
    other = bpmm_core.fit(first.result.cohort)
    other.save(tmp_path / "saved.nc")
    opened = Fit(2, bpmm_core.open_result(tmp_path / "saved.nc"), survey(other))
    state.fits = [first, opened]
    shutil.move(tmp_path / "saved.nc", tmp_path / result_file(opened))
    comparison = CompareState(state)
    comparison.ask(kind="fits", fits=(1, 2))

    expression = """[
        [result.change_points(i).tolist() for i in range(4)], result.change_penalties.tolist(),
        result.correlation(1).tolist(), repr(scores), power.to_csv(),
    ]""".strip()
    shown = {
        "result": first.result,
        "scores": {entry.title: entry.scores for entry in simulator.trial.entries.values()},
        "power": simulator.power.summary,
    }
    assert run(write_script(gather(state)), tmp_path, expression) == eval(expression, shown)
    assert_tables_written(tmp_path, list_contents(gather(state), Places()))


@pytest.mark.parametrize(
    ("sources", "make"),
    [
        (Sources(), demo_cohort),
        (Sources(trial="after"), lambda: trial_cohorts()[1]),
        (Sources(rest=True), rest_cohort),
    ],
)
def test_a_demo_is_made_again(sources, make, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    result, given = bpmm_core.fit(simulate(4, 40, 4, n_groups=2).cohort), []
    monkeypatch.setattr(bpmm_core, "fit", lambda cohort, **_: given.append(cohort) or result)
    exec(write_script(Gathered(Fit(1, result, survey(result), recipe=Recipe(sources)))), {})
    np.testing.assert_array_equal(given[0].timeseries, make().timeseries)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.recursive(
        st.text(max_size=60) | st.sampled_from([CODE, QUOTES, LINES, None, True, 1e-9, -2]),
        lambda inner: st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(st.text(), inner),
        max_leaves=12,
    )
)
def test_any_value_reads_back_as_itself(value):
    (statement,) = ast.parse(assign("value", value)).body
    assert ast.literal_eval(statement.value) == value
