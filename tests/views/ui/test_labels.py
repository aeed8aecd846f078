import numpy as np
import pandas as pd
from bpmm_views.wording import scan_labels, shorten, signed

from bpmm_core.cohort import Cohort
from bpmm_core.layout.time import task_blocks


def test_a_scan_is_labelled_with_the_task_whose_shading_covers_it():
    events = pd.DataFrame({"trial_type": ["2-back"], "duration": [60.0], "onset": [30.0]})
    cohort = Cohort(np.zeros((1, 5, 2)), tr=30, events=events)
    assert scan_labels(cohort)[:4] == [
        "Scan 1 · 0:00",
        "Scan 2 · 0:30 · 2-back",
        "Scan 3 · 1:00 · 2-back",
        "Scan 4 · 1:30",
    ]
    assert task_blocks(cohort) == [(2, 4, "2-back")]


def test_without_a_tr_nothing_is_placed_in_time():
    events = pd.DataFrame({"onset": [0], "duration": [9], "trial_type": ["task"]})
    cohort = Cohort(np.zeros((1, 2, 2)), events=events)
    assert (scan_labels(cohort), task_blocks(cohort)) == (["Scan 1", "Scan 2"], [])


def test_numbers_and_long_names():
    assert [signed(-0.001), signed(-0.256)] == ["0.00", "−0.26"]
    assert shorten("SuperiorFrontal_L", 10) == "Superi…l_L"
