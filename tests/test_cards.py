import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import bpmm_core as bpmm
from bpmm_core import export
from bpmm_core.analysis.agreement import agreement
from bpmm_core.analysis.answers import Answer
from bpmm_core.benchmark.simulate import simulate
from bpmm_core.diagnostics import Diagnostics

MARKUP = '<img src=x onerror="f()">$a_b$ &lt;{{ 7 }}'
NAME = f"{MARKUP}\x1b\u202e"
TAGS = {"div", "span", "style", "table", "thead", "tbody", "tr", "th", "td", "details", "summary", "ul", "li"}


class Page(HTMLParser):
    """The tags, the text and the tables' rows of an object's HTML."""

    def __init__(self, shown):
        super().__init__()
        self.tags, self.text, self.rows = [], "", []
        self.feed(shown._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        self.text += data
        if data.strip() and self.lasttag in ("td", "span") and self.rows:
            self.rows[-1].append(data.strip())


@pytest.fixture(scope="module")
def truth():
    truth = simulate(12, 120, 4, n_groups=2, n_changes=1)
    series = truth.cohort.timeseries.copy()
    series[::2, :60, 0] += 3 * series[::2, :60, 1]
    series[1::2, 40:, 2] -= 3 * series[1::2, 40:, 3]
    series[0, :3] = np.nan
    cohort = bpmm.Cohort(
        series,
        pd.DataFrame({NAME: [f"{NAME}a", f"{NAME}b"] * 6, "age": range(20, 32)}),
        subjects=[f"{NAME}{number}" for number in range(12)],
        regions=[f"{NAME}{number}" for number in range(4)],
        networks=[NAME] * 4,
        events=pd.DataFrame({"onset": [10], "duration": 60, "trial_type": NAME}),
        name=NAME,
        notes=[NAME],
        cleaning=[NAME],
        tr=2,
        simulated=True,
    )
    return replace(truth, cohort=cohort)


@pytest.fixture(scope="module")
def result(truth):
    return bpmm.fit(truth.cohort, covariates=[NAME], n_components=2, smoothness=3, n_subgroups=2)


def moved(result):
    subgroups = result.subgroups.copy()
    subgroups[0] = 1 - subgroups[0]
    return replace(result, subgroups=subgroups)


def arms(result):
    cohort = result.cohort
    noise = np.random.default_rng(0).normal(size=cohort.timeseries.shape)
    return bpmm.compare_arms(cohort, cohort.replace(timeseries=cohort.timeseries + noise), NAME)


NAMED = {
    "Cohort": lambda result: result.cohort,
    "Result": lambda result: result,
    "ArmComparison": arms,
    "Screening": bpmm.screen_covariates,
    "GraphComparison": lambda result: replace(bpmm.compare_graph_measures(result), notes=(NAME,)),
    "GraphMeasures": lambda result: replace(bpmm.graph_measures(result, step=30), sentence=NAME),
    "Moves": lambda result: bpmm.moves(result, moved(result)),
    "Diagnostics": lambda _: Diagnostics((Answer("key", "Is it?", "caution", NAME),), None, None, None),
    "TableItem": lambda result: export.tables(result)[0],
}


@pytest.mark.parametrize("kind", NAMED)
def test_users_text_stays_text(result, kind):
    shown = NAMED[kind](result)
    page, plain = Page(shown), repr(shown)
    assert MARKUP in page.text
    assert {tag for tag, _ in page.tags} <= TAGS
    assert {"tex2jax_ignore", "mathjax_ignore"} <= set(page.tags[0][1]["class"].split())
    assert not {"\x1b", "\u202e"} & set(page.text + plain)
    assert plain.startswith(f"<{kind}")
    assert len(plain) < 250


def test_a_cohort_shows_its_sizes_gaps_and_covariates(truth):
    page = Page(truth.cohort)
    assert "12 subjects × 120 scans × 4 regions, TR 2 s" in page.text
    assert "3 scans (0.2%), in 1 subject" in page.text
    assert "Simulated data" in page.text
    assert page.rows[2][:2] == ["age", "25.5 (20 to 31)"]
    with_ids = truth.cohort.replace(covariates=pd.DataFrame({"id": range(12), "age": range(20, 32)}))
    assert [row[0] for row in Page(with_ids).rows[1:]] == ["age", "id"]
    bare = Page(bpmm.Cohort(truth.cohort.timeseries[1:], name="bad\udcffbyte")).text
    assert not any(word in bare for word in ("Simulated", "Censored", "Covariates", "Task", "\udcff"))


def test_a_result_counts_from_one_and_says_so(result):
    page = Page(replace(result, notes=("Mind the motion.",)))
    for subgroup, row in enumerate(page.rows[1:3]):
        scans = sorted(map(int, re.findall(r"\d+", row[3])))
        assert row[:2] == [str(subgroup + 1), "6"]
        assert scans == (result.subgroup_change_points(subgroup) + 1).tolist()
    assert "count from 1" in page.text
    assert "Mind the motion." in page.text


def test_answers_show_their_own_numbers(truth, result):
    tests = arms(result)
    best = tests.interaction.loc[tests.interaction["p"].idxmin()]
    numbers = [float(text.replace("−", "-")) for text in Page(tests).rows[-5][2:7]]
    assert numbers == pytest.approx(
        list(best[["difference", "low", "high", "effect_size", "p_adjusted"]]), rel=0.005
    )
    assert repr(bpmm.moves(result, moved(result))) == "<Moves: 1 of 12 subjects moved>"
    assert [row[:3] for row in Page(agreement(result, result)).rows[1:]] == [["1", "6", "0"], ["2", "0", "6"]]
    assert "12, over all subjects" in Page(truth).text


def test_a_large_table_is_cut_and_built_only_for_html():
    built = []
    item = export.TableItem(
        "big", "Big", "Explore", lambda: built.append(1) or pd.DataFrame(np.ones((2000, 30)))
    )
    assert (repr(item), built) == ("<TableItem big: Big>", [])
    page = Page(item)
    assert len(page.rows) == 13
    assert "the first 12 of 2,000 rows and the first 14 of 30 columns" in page.text


def test_importing_the_packages_loads_nothing_that_only_showing_needs():
    code = """
import sys
import bpmm_views
assert "numpy" not in sys.modules
import bpmm_core
print(*{"bokeh", "holoviews", "jinja2", "matplotlib", "panel", "xarray"} & set(sys.modules), end="")
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == ""
