"""Every Python block of the README and the docs runs. A page's blocks share their names, in order.

So that this is quick, the demo is cut down, the files hold that same simulated study, and an export has only
its first figure.
"""

import re
import sys
import textwrap
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import bpmm_views
import numpy as np
import pandas as pd
import pytest

import bpmm_core as bpmm
from bpmm_core.benchmark.demo import demo_cohort
from bpmm_core.export import figures

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^( *)```(?:python|py)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if BLOCK.search(page.read_text("utf-8"))
]
# By a word of the block.
CANNOT_RUN = {"SLURMCluster": "It needs a SLURM cluster, and waits for Enter."}
SCHEDULER = "tcp://127.0.0.1:8786"


def blocks(page):
    """Each is padded to its place, so that a traceback gives the page's own line."""
    text = page.read_text("utf-8")
    return [
        "\n" * text.count("\n", 0, one.start(2)) + textwrap.dedent(one[2]) for one in BLOCK.finditer(text)
    ]


@cache
def small_demo():
    cohort = demo_cohort().select(subjects=range(12), regions=[0, 2, 6, 7, 12, 16, 20])
    return cohort.replace(timeseries=cohort.timeseries[:, :110])


@cache
def small_fit():
    return bpmm.fit(small_demo(), covariates=["age"])


def write_study(folder):
    cohort, rng = small_demo(), np.random.default_rng(0)
    ids = [f"sub-{number + 1:02d}" for number in range(len(cohort.subjects))]
    regions = ["mPFC", "PCC", *cohort.regions[2:]]
    signals = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"] + ["white_matter", "csf"]
    for name in ("study/series", "fmriprep", "EVs"):
        (folder / name).mkdir(parents=True)
    for subject, series in zip(ids, cohort.timeseries, strict=True):
        pd.DataFrame(series, columns=regions).to_csv(folder / f"study/series/{subject}.csv", index=False)
        confounds = pd.DataFrame(rng.normal(0, 0.001, (len(series), len(signals))), columns=signals)
        confounds.to_csv(folder / f"fmriprep/{subject}_desc-confounds_timeseries.tsv", sep="\t", index=False)
    cohort.covariates.assign(participant_id=ids).to_csv(
        folder / "study/participants.tsv", sep="\t", index=False
    )
    pd.DataFrame({"name": regions}).to_csv(folder / "study/atlas.tsv", sep="\t", index=False)
    (folder / "EVs/faces.txt").write_text("36 12 1\n")
    (folder / "EVs/places.txt").write_text("60 12 1\n")
    for run, scans in (("LR", slice(55)), ("RL", slice(55, None))):
        (folder / f"EVs/events_{run}.tsv").write_text("onset\tduration\n10\t12\n")
        (folder / "two_runs" / run).mkdir(parents=True)
        for subject, series in zip(ids[:3], cohort.timeseries, strict=False):
            np.save(folder / f"two_runs/{run}/{subject}.npy", series[scans])
    small_fit().save(folder / "fit.nc")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_pages_code_runs(page, tmp_path, monkeypatch):
    write_study(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("bpmm_core.benchmark.demo.demo_cohort", small_demo)
    for module in ("bpmm_core.export", "bpmm_core.export.report"):
        monkeypatch.setattr(sys.modules[module], "figures", lambda *given: figures(*given)[:1])
    with ExitStack() as started:
        explore = bpmm_views.explore
        monkeypatch.setattr(
            "bpmm_views.explore",
            lambda result: started.enter_context(explore(result, browser=False, block=False, port=0)),
        )
        names = {"__name__": "__main__"}
        for code in blocks(page):
            if any(word in code for word in CANNOT_RUN):
                continue
            if SCHEDULER in code:
                code = code.replace(SCHEDULER, started.enter_context(own_cluster()).scheduler_address)
            exec(compile(code, page, "exec"), names)


def own_cluster():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options)


@pytest.mark.parametrize("word", CANNOT_RUN)
def test_an_excuse_covers_one_block_which_is_still_python(word):
    (code,) = (code for page in PAGES for code in blocks(page) if word in code)
    compile(code, word, "exec")


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert not broken


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
