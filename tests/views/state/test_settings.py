import inspect
import re
from dataclasses import replace

import numpy as np
import param
import pytest
from bpmm_views.pages.compare.request import CompareSettings
from bpmm_views.state.analyses import SubgroupStudy
from bpmm_views.state.data_settings import CleaningSettings, ReadingSettings
from bpmm_views.state.design_settings import DesignSettings
from bpmm_views.state.fit_settings import ChangeRuleSettings, FitSettings
from bpmm_views.state.recipe import Sources
from bpmm_views.state.settings import Integers, Settings
from bpmm_views.state.visitor import State
from bpmm_views.ui.components import Fragment

import bpmm_core
from bpmm_core import Cancelled, InputError, settings
from bpmm_core.analysis.graphs import check_density
from bpmm_core.benchmark.demo import demo_simulation
from bpmm_core.benchmark.design import Design
from bpmm_core.benchmark.power import power_curve
from bpmm_core.cohort_checks import checked_tr
from bpmm_core.inference.edges import Procedure
from bpmm_core.io.metadata.event_times import checked_offset
from bpmm_core.preprocess.cleaning import Cleaning

from ...analysis.planted import planted_result

RESULT = planted_result(demo_simulation())
# So roomy that no other field refuses a value.
LOOSE = {"n_groups": 1, "dynamics": "none"}


def fit_takes(name, value):
    (settings.Hyperparameters if name in FitSettings.HYPERPARAMETERS else settings.Settings)(**{name: value})


def design_takes(name, value):
    def stop(*_):
        raise Cancelled

    if name not in ("sizes", "replicates", "seed"):
        Design(**LOOSE | {name: value})
        return
    with pytest.raises(Cancelled):
        power_curve(Design(**LOOSE), **{name: value}, progress=stop)


# For each form, how to put one of its numbers to the core.
CORE = {
    FitSettings: fit_takes,
    ChangeRuleSettings: lambda name, value: settings.ChangeRule(**{name: value}),
    ReadingSettings: lambda name, value: {"tr": checked_tr, "events_offset": checked_offset}[name](value),
    CleaningSettings: lambda name, value: Cleaning(**{name: value}),
    CompareSettings: lambda name, value: Procedure(**{name: value}),
    DesignSettings: design_takes,
    SubgroupStudy: lambda name, value: (
        check_density(value) if name == "density" else bpmm_core.switch_counts(RESULT, **{name: value})
    ),
}
NUMBERS = [
    pytest.param(form, name, id=f"{form.__name__}.{name}")
    for form in Settings.__subclasses__()
    for name in form.param
    if form.kind(name) == "number"
]


def takes(function, *arguments):
    try:
        function(*arguments)
    except InputError:
        return False
    return True


@pytest.mark.parametrize(("form", "name"), NUMBERS)
def test_a_box_takes_just_the_numbers_that_the_core_takes(form, name):
    parameter = form.param[name]
    edges = [bound + step for bound in parameter.bounds if bound is not None for step in (-1, 0, 0.5, 1)]
    values = [*edges, -0.5, np.nan, np.inf, *([100] if parameter.bounds[1] is None else [])]
    if name == "n_groups":
        values.remove(100)  # more than there are subjects
    if form is SubgroupStudy and name in ("lag", "tolerance"):
        # Released programs may give the core any size, but these boxes stop where it makes no sense.
        assert not takes(form.read, name, str(parameter.bounds[1] + 1))
        values = [value for value in values if not parameter.bounds[1] < value < np.inf]
    for value in values:
        given = (value,) if isinstance(parameter, Integers) else value
        assert takes(form.read, name, str(value)) == takes(CORE[form], name, given), value


@pytest.mark.parametrize(("form", "name"), NUMBERS)
def test_a_box_is_explained_and_is_refused_by_its_label(form, name):
    parameter, filled = form.param[name], form()
    assert parameter.doc and parameter._label
    filled.enter(name, "<many>")
    assert form.refusal(name, "<many>").startswith(f"{parameter.label} is '<many>'. Use ")
    assert (filled.text(name), getattr(filled, name)) == ("<many>", parameter.default)
    filled.enter(name, " ")
    assert (filled.text(name), filled.refused) == ("", {})


@pytest.mark.parametrize(
    ("form", "function"),
    [
        (FitSettings, bpmm_core.fit),
        (FitSettings, settings.Hyperparameters),
        (ChangeRuleSettings, settings.ChangeRule),
        (ReadingSettings, bpmm_core.load),
        (CleaningSettings, bpmm_core.clean),
        (SubgroupStudy, bpmm_core.switch_counts),
        (SubgroupStudy, bpmm_core.graph_measures),
        (DesignSettings, Design),
        (DesignSettings, power_curve),
    ],
)
def test_the_defaults_are_those_of_the_core(form, function):
    arguments = inspect.signature(function).parameters
    shared = [
        name for name in arguments if name in form.param and not isinstance(form.param[name], param.List)
    ]
    assert shared
    for name in shared:
        default = form.param[name].default
        core = getattr(function(), name) if function is settings.Hyperparameters else arguments[name].default
        assert core in ((None, "auto") if default is None else (default,)), name


@pytest.mark.parametrize(
    ("form", "name", "text", "value"),
    [
        (FitSettings, "smoothness", " 0,5", 0.5),
        (FitSettings, "smoothness", "0,125", 0.125),
        (FitSettings, "smoothness", "1,1250", 1.125),
        (FitSettings, "smoothness", "1.000,5", 1000.5),
        (FitSettings, "smoothness", "1e-3", 0.001),
        (FitSettings, "max_iterations", "1 000", 1000),
        (FitSettings, "seed", "1,000,000", 10**6),
        (FitSettings, "n_components", "Auto", None),
        (FitSettings, "prewhiten", "False", False),
        (CleaningSettings, "fd_threshold", "off", None),
        (ReadingSettings, "variable", " ROI ", "ROI"),
        (ReadingSettings, "encoding", "None", None),
        (DesignSettings, "sizes", "8,16; 24", (8, 16, 24)),
    ],
)
def test_text_is_read_as_a_typed_value(form, name, text, value):
    assert repr(form.read(name, text)) == repr(value)


@pytest.mark.parametrize(
    ("form", "name", "text", "remedy"),
    [
        (FitSettings, "n_components", "2,5", "a whole number from 1, or leave it empty"),
        (FitSettings, "variance_scale", "9" * 400, "a number above 0"),
        (CleaningSettings, "fd_threshold", "auto", "a number above 0, or leave it empty"),
        (ChangeRuleSettings, "frequency", "1", "a number from 0 to below 1"),
        (DesignSettings, "n_spurious", "9", "a whole number from 0 to 8"),
        (DesignSettings, "sizes", ",", "whole numbers from 1"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_refusal_gives_the_bounds(form, name, text, remedy):
    with pytest.raises(InputError, match=f"Use {remedy}.$"):
        form.read(name, text)


@pytest.mark.parametrize(("form", "name"), NUMBERS)
def test_no_box_takes_a_number_that_could_be_two(form, name):
    with pytest.raises(InputError, match=r"is 1,000\. Is (that 1 or 1000|1,000 one number or two)\?"):
        form.read(name, "1,000")


@pytest.mark.parametrize(
    ("text", "values"), [("1.000", [1, 1000]), ("10,500", [10.5, 10500]), ("1.125", [1.125, 1125])]
)
def test_both_answers_to_the_question_can_be_typed_and_typed_again(text, values):
    form = FitSettings()
    form.enter("smoothness", text)
    page = Fragment.from_param(form.param.smoothness).html
    for answer, value in zip(re.search(r"Is that (\S+) or (\d+)\?", page).groups(), values, strict=True):
        form.enter("smoothness", answer)
        assert form.smoothness == form.read("smoothness", form.text("smoothness")) == value


def test_an_encoding_that_the_menu_lacks_is_added_for_that_visitor_alone():
    shown = ReadingSettings.of(replace(Sources(), encoding="koi8-r"))
    assert shown.param.encoding.names["koi8-r"] == shown.encoding == "koi8-r"
    assert "koi8-r" not in ReadingSettings.of(Sources()).param.encoding.objects


@pytest.fixture
def state():
    state = State()
    state.loader.load_demo()
    state.loader.runner.wait()
    return state


def test_a_refused_box_stops_the_fit_so_that_its_earlier_value_is_not_used(state):
    state.settings.enter("n_components", "3")
    state.settings.enter("n_components", "0")
    state.start_fit()
    assert not state.runner.running
    assert state.message == "Components (H) is 0. Use a whole number from 1, or leave it empty."


def test_a_hidden_box_cannot_stop_the_fit(state):
    for name, text in (("estimator", "published"), ("max_iterations", "0"), ("smoothness", "high")):
        state.settings.enter(name, text)
    assert "Most iterations is 0" in state.fit_forecast()[0]
    state.settings.enter("estimator", "joint")
    assert state.settings.problem() == ""


@pytest.mark.parametrize(
    ("name", "label"), [("n_components", "Components (H)"), ("n_subgroups", "Subgroups (K)")]
)
def test_too_many_for_the_cohort_is_refused_by_label(state, name, label):
    state.settings.enter(name, "37")
    state.start_fit()
    state.runner.wait()
    assert state.message == f"{label} is 37, but the cohort has 36 subjects. Use at most 36, or 'auto'."


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("drop_first", "239", "Drop first scans: Dropping 239 scans of 240"),
        ("drop_first", "1,5", "Drop first scans is 1,5. Use a whole number from 0."),
        ("fd_threshold", "0,5", "Censor motion: Censoring by motion needs a confound table"),
        ("tr", "0", "TR is 0. Use a number above 0"),
    ],
)
def test_a_refusal_on_the_data_page_has_the_label_and_changes_nothing(state, name, text, words):
    loader, before = state.loader, state.loader.loaded
    loader.enter(name, text)
    loader.runner.wait()
    assert loader.problem.startswith(words)
    assert (loader.loaded, loader.recipe) == (before, before.recipe)


def test_an_orientation_that_the_files_cannot_have_is_refused_in_the_words_of_the_menu(tmp_path):
    for subject in range(3):
        np.savetxt(tmp_path / f"sub-{subject}.txt", RESULT.cohort.timeseries[subject])
    loader = State().loader
    loader.open_series(tmp_path)
    loader.runner.wait()
    loader.enter("orientation", "subjects-by-scans-by-regions")
    loader.runner.wait()
    assert loader.problem.startswith("Orientation has three axes, but sub-0.txt holds a matrix of 240 × 24")


def test_a_simulation_names_the_box_that_is_at_fault():
    state = State()
    simulator = state.simulator
    for name, text in {"n_subjects": "6", "n_scans": "60", "n_regions": "4", "sizes": "8, 3"}.items():
        simulator.settings.enter(name, text)
    state.settings.enter("n_components", "7")
    for run, words in (
        (simulator.run, "Components (H) is 7"),
        (simulator.run_power, "Numbers of subjects is 3"),
    ):
        run(state.settings.arguments())
        simulator.runner.wait()
        assert simulator.message.startswith(words)


def test_a_tolerance_that_is_set_by_hand_keeps_the_paper_s_units():
    assert settings.Hyperparameters().stopping == "relative"
    assert settings.Hyperparameters.of({"tolerance": 1.0}).stopping == "absolute"
    assert settings.Hyperparameters(tolerance=1e-6, stopping="relative").stopping == "relative"
