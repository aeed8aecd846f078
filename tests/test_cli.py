import inspect
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bpmm_core
from bpmm_core import cli
from bpmm_core.analysis.support import describe_findings, scans_by_standing
from bpmm_core.benchmark.demo import demo_cohort

ROWS = ("--orientation", "scans-by-regions")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, cohort = tmp_path_factory.mktemp("study"), demo_cohort().select(range(16), range(2, 24, 2))
    (folder / "series").mkdir()
    for subject, series in zip(cohort.subjects, cohort.timeseries, strict=True):
        np.save(folder / "series" / f"{subject}.npy", series[:130])
    table = cohort.covariates.rename(columns={"sex": "[/red]:smile:"})
    table.assign(subject=cohort.subjects).to_csv(folder / "people.csv", index=False)
    return [str(folder / "series"), "--covariates", str(folder / "people.csv"), *ROWS]


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")

    def call(*arguments):
        return cli.main(["fit", *map(str, arguments)]), *capsys.readouterr()

    return call


def test_the_summary_shows_the_fit_that_python_gives(study, run):
    options = "--model idpmac --components 3 --smoothness 3 --subgroups 2 --prewhiten off --seed 4 --use age"
    status, out, err = run(*study, *options.split())
    cohort = bpmm_core.load(study[0], study[2], orientation=ROWS[1])
    result = bpmm_core.fit(
        cohort,
        model="idpmac",
        covariates=["age"],
        n_components=3,
        smoothness=3,
        n_subgroups=2,
        prewhiten=False,
        seed=4,
    )
    assert (status, err) == (0, "")
    assert "16 subjects, 130 scans, 11 regions" in out
    assert "idpmac (partial correlation), joint estimator, seed 4" in out
    assert result.subgroup_change_points(0).size
    for scans in scans_by_standing(result, 0).values():
        assert ", ".join(str(scan + 1) for scan in scans) in out
    assert describe_findings(result) in " ".join(out.split())
    assert f"Subgroup 1: {', '.join(np.take(cohort.subjects, result.members(0)))}" in out


def test_runs_are_offered_fitted_and_left_out(study, run, tmp_path):
    for number in range(1, 7):
        series = np.load(sorted(Path(study[0]).iterdir())[number])
        for name, scans in (("run-1", slice(70)), ("run-2", slice(70, 130 - number))):
            np.save(tmp_path / f"sub-{number}_{name}.npy", series[scans])
    status, _, err = run(tmp_path, *ROWS)
    assert status == 1
    assert "Add --pick run-1 or --pick run-2. To use them all, add --runs all." in err
    options = "--runs all --components 2 --smoothness 3 --subgroups 1"
    status, out, err = run(tmp_path, *ROWS, *options.split(), "--drop-runs", "sub-2 (run-2)")
    assert (status, err) == (0, "")
    assert "Found 12 runs of 6 subjects, in the order run-1 and run-2." in out
    assert "Left out 1 run: sub-2 (run-2)." in out


def test_diagnostics_follow_and_names_stay_text(study, run):
    status, out, _ = run(*study, "--use", "[/red]:smile:", "--diagnose")
    assert status == 0
    assert "Covariates: [/red]:smile:" in out
    assert "?" in out.partition("Diagnostics")[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--use", "[/bold]height"], "[/bold]height"),
        (["--components", "0"], "(H) is 0"),
        (["--tr", "-2"], "TR is -2"),
        (["--drop-subjects", "\x1b[2Jnobody"], "no subject called  [2Jnobody"),
        (["--diagnose", "--scheduler", ""], "address is empty"),
    ],
)
def test_refusals_are_plain(study, run, options, message):
    status, _, err = run(*study, *options)
    assert status == 1
    assert err.startswith("Error: ")
    assert message in err


@pytest.mark.parametrize("options", [["--components", "2.5"], ["--model", "hmm"], ["--scheduler", ""]])
def test_wrong_options_are_usage_errors(study, run, options):
    with pytest.raises(SystemExit, match="2"):
        run(*study, *options)


def test_a_question_names_the_options_that_answer_it(run, tmp_path):
    np.save(tmp_path / "noise.npy", np.random.default_rng(0).normal(size=(40, 30)))
    status, _, err = run(tmp_path / "noise.npy")
    assert status == 1
    assert "Add --orientation scans-by-regions or --orientation regions-by-scans." in err


def test_a_constant_region_can_be_left_out_as_advised(run, tmp_path):
    series = np.random.default_rng(0).normal(size=(5, 40, 4))
    series[1, :, 2] = 0
    np.save(tmp_path / "all.npy", series)
    data = (tmp_path / "all.npy", "--orientation", "subjects-by-scans-by-regions")
    assert '--drop-subjects "sub-2" or --drop-regions "R3"' in run(*data)[2]
    status, out, _ = run(*data, "--drop-regions", "R3")
    assert status == 0
    assert "Left out 1 region: R3." in out


def test_every_option_of_load_has_a_flag(run, monkeypatch):
    def refuse(*_, **options):
        given.update(options)
        raise bpmm_core.AmbiguousInput("Which column?", "id_column", ["Subject ID"])

    given = {}
    monkeypatch.setattr(cli.data, "load", refuse)
    flags = "--pick aal --pick run-1 --match s1=7 --match s2= --type site=category --lengths pad"
    assert "Add --id-column 'Subject ID'." in run("study", *flags.split())[2]
    assert set(given) == set(inspect.signature(bpmm_core.load).parameters) - {
        "source",
        "covariates",
        "on_table",
    }
    assert (given["pick"], given["lengths"]) == (["aal", "run-1"], "pad")
    assert (given["matches"], given["types"]) == ({"s1": "7", "s2": None}, {"site": "category"})


def test_the_cleaning_is_pythons_and_is_printed(run, tmp_path):
    rng = np.random.default_rng(0)
    for subject in ("sub-1", "sub-2", "sub-3"):
        series = pd.DataFrame(rng.normal(size=(80, 4)), columns=["Pole, left", "Pole, right", "A", "B"])
        series.to_csv(tmp_path / f"{subject}_timeseries.tsv", sep="\t", index=False)
        table = pd.DataFrame({"csf": rng.normal(size=80), "framewise_displacement": rng.random(80)})
        table.to_csv(tmp_path / f"{subject}_desc-confounds_timeseries.tsv", sep="\t", index=False)
    events = tmp_path / "events.tsv"
    events.write_text("onset\tduration\ttrial_type\n10\t20\tgo\n70\t20\tgo\n")
    flags = "--tr 2 --drop-first 2 --detrend --regress csf --fd-threshold 0.9 --remove-task"
    flags += " --high-pass 0.01 --low-pass 0.22 --remove-shared"
    status, out, err = run(tmp_path, "--events", events, *flags.split(), "--keep-regions", "Pole, left,A, B")
    assert (status, err) == (0, "")
    cleaned = bpmm_core.clean(
        bpmm_core.load(tmp_path, events=events, tr=2),
        drop_first=2,
        detrend=True,
        confounds=["csf"],
        fd_threshold=0.9,
        remove_task=True,
        high_pass=0.01,
        low_pass=0.22,
        remove_shared=True,
        regions=["Pole, left", "A", "B"],
    )
    assert len(cleaned.cleaning) == 9
    assert all(step in out for step in cleaned.cleaning)


def test_faulty_scans_are_warned_of_and_censored_by_name_or_all_at_once(run, tmp_path):
    series = 100 + np.random.default_rng(0).normal(size=(3, 60, 4))
    series[0, 9], series[2, 29] = 0, 200
    np.save(path := tmp_path / "series.npy", series)
    out = run(path, "--censor-scans", "scan 10 of sub-1")[1]
    assert "Censored 1 faulty scan" in out and "sub-3 has a spike, at scan 30" in out
    out = run(path, "--censor-faults")[1]
    assert "scan 10 of sub-1 and scan 30 of sub-3" in out and "Warning" not in out


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl+C to a single process")
def test_ctrl_c_ends_it_without_a_traceback(study):
    program = "import sys, bpmm_core.cli; sys.exit(bpmm_core.cli.main())"
    command = [sys.executable, "-c", program, "fit", *study, "--diagnose"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert "16 subjects" in process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=120)
    assert (process.returncode, err) == (130, "Cancelled.\n")


@pytest.mark.parametrize("option", ["--smoothness=", "--tr=", "--seed=", "--set=variance_scale="])
def test_a_number_that_could_be_two_is_asked_about(option, run, capsys):
    with pytest.raises(SystemExit):
        run("anywhere", f"{option}1,000")
    assert "Is that 1 or 1000?" in capsys.readouterr().err


def test_a_point_and_a_plain_decimal_comma_mark_decimals():
    typed = "fit x --smoothness 0,5 --tr 2.000 --set tolerance=0,001 --set smoothness_grid=100,200"
    options = cli._parser().parse_args(typed.split())
    assert (options.smoothness, options.tr) == (0.5, 2)
    assert dict(options.set) == {"tolerance": 0.001, "smoothness_grid": [100, 200]}
