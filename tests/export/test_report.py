import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import bpmm_core as bpmm
from bpmm_core import export, inference
from bpmm_core.cli import main


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_report_holds_its_analyses_and_asks_for_nothing(result):
    answer = inference.compare_groups(result, "=1+1")
    analyses = export.Analyses(graphs=bpmm.graph_measures(result), comparisons=(export.Comparison(answer),))
    page = Page(export.report(result, None, analyses))
    assert not {tag for tag, _ in page.tags} & {"script", "b", "iframe"}
    links = [one[name] for _, one in page.tags for name in ("src", "href") if name in one]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert [one["alt"] for tag, one in page.tags if tag == "img"] == [
        one.title for one in export.figures(result, None, analyses)
    ]
    for text in (
        *result.cohort.regions[:4],
        "Simulated data",
        answer.attrs["sentence"],
        analyses.graphs.sentence,
    ):
        assert text in page.text
    opening = page.text.split("Networks and change points")[0]
    assert f"{(answer.p_adjusted < 0.05).sum()} of 10 edges differ" in opening


def test_the_methods_say_what_was_done_and_cite_only_that(result):
    plain = export.methods(replace(result, software={"bpmm-explorer": "0.0.1", "numpy": "2.0"}))
    for text in (
        "simulated",
        "linear trend",
        "seed was 3",
        "(K) was set to 2",
        "Explorer 0.0.1",
        "numpy 2.0",
    ):
        assert text in plain
    assert result.choices.reasons["smoothness"] in plain and "Kundu S" in plain
    assert "Benjamini" not in plain and "Rubinov" not in plain
    answer = inference.compare_groups(result, "=1+1", correction="max", n_permutations=100)
    tested = export.methods(result, export.Analyses(comparisons=(export.Comparison(answer, 0.01),)))
    assert "Nichols TE" in tested and "below 0.01" in tested and "Benjamini" not in tested


def test_the_command_reports_a_saved_published_fit(result, tmp_path, capsys):
    settings = {"n_components": 2, "smoothness": 50, "hyperparameters": {"max_iterations": 2}}
    published = bpmm.fit(result.cohort.replace(events=None), estimator="published", **settings)
    published.save(path := tmp_path / "fit.nc", provenance={"name": "First try"})
    assert main(["report", str(path), "--networks", str(tmp_path / "fit.npz")]) == 0
    text = Page((tmp_path / "fit.html").read_text("utf-8")).text
    assert "First try" in text and "max_iterations = 2" in text and "95%" not in text
    assert (tmp_path / "fit.npz").exists()
    assert main(["report", str(path), "--out", str(path)]) == 1
    assert "would be lost" in capsys.readouterr().err


def test_the_methods_claim_no_step_that_a_single_component_skips(result):
    text = export.methods(bpmm.fit(result.cohort, covariates=["score"], n_components=1, smoothness=4))
    assert "did not affect the fit" in text and "guiding" not in text and "from K-means" not in text
    assert "guiding" in export.methods(result) and "from K-means" in export.methods(result)


def test_the_methods_name_the_sessions_and_tell_of_samples_made_equal(result):
    answer = inference.compare_conditions(result, "rest", "$$x$$")
    comparison = export.Comparison(answer, sessions=("LR", "RL"))
    text = export.methods(result, export.Analyses(comparisons=(comparison,)))
    assert "samples of equal size" in text and "before was “LR” and after was “RL”" in text
    assert "To rule that out" not in text
    assert "edges (Benjamini and Hochberg, 1995)." in text
    answer.attrs = json.loads(json.dumps(answer.attrs))
    assert export.methods(result, export.Analyses(comparisons=(comparison,))) == text


@pytest.mark.parametrize(("correction", "cited"), [("fdr", "Benjamini Y"), ("holm", "Holm S")])
def test_a_screening_cites_its_correction_whatever_its_sentence_says(result, correction, cited):
    result = replace(result, cohort=result.cohort.replace(events=None))
    found = bpmm.screen_covariates(result, ["score"], correction=correction)
    text = export.methods(result, export.Analyses(screening=replace(found, sentence="Screened at Holmen.")))
    assert [name for name in ("Benjamini Y", "Holm S") if name in text] == [cited]


def test_the_methods_state_exclusions_and_each_sessions_own_cleaning(result):
    rng = np.random.default_rng(1)
    first, second = (
        result.cohort.replace(timeseries=rng.normal(size=(12, 80, 5)), cleaning=()) for _ in range(2)
    )
    before = bpmm.fit(bpmm.clean(first.select(range(11), range(4)), detrend=True))
    assert "Left out 1 subject: g. Left out 1 region" in export.methods(before)
    answer = bpmm.compare_sessions(before, bpmm.clean(second.select(range(10)), remove_task=True))
    analyses = export.Analyses(comparisons=(export.Comparison(answer),))
    text = export.methods(before, analyses)
    one, other = text.split("The first session was prepared")[1].split("The second session was prepared")
    assert "linear trend" in one and "linear trend" not in other and "2 subjects: f and g" in other
    warning = "not cleaned alike (detrending and removing the task response)"
    assert warning in other and warning in export.report(before, None, analyses).split("</header>")[0]


def test_the_methods_name_those_whom_reading_left_out(tmp_path):
    for at, n_scans in enumerate((40, 40, 40, 30)):
        np.save(tmp_path / f"sub-{at}.npy", np.random.default_rng(at).normal(size=(n_scans, 4)))
    assert "without 40 scans: sub-3" in export.methods(bpmm.fit(bpmm.load(tmp_path, lengths="exclude")))


def test_the_methods_give_the_size_of_a_ridge():
    series = np.random.default_rng(0).normal(size=(8, 30, 20))
    result = bpmm.fit(bpmm.Cohort(series, pd.DataFrame({"group": list("ab" * 4)})))
    answer = bpmm.compare_groups(result, "group", measure="partial correlation")
    (note,) = (one for one in answer.attrs["notes"] if one.kind == "ridge")
    text = export.methods(result, export.Analyses(comparisons=(export.Comparison(answer),)))
    assert f"{note.values['ridge']:.2g} was added to the diagonal" in text
