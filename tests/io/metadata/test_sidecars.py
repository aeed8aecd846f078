"""Simulated series, with the sidecars and tables that each pipeline writes."""

import json

import pytest

from bpmm_core import load
from bpmm_core.notes import of_kind

XCP_D = "sub-1_task-a_space-fsLR_den-91k_desc-denoised_bold.json"
TWIN = "sub-1_task-a_seg-x_desc-simple_timeseries.json"
BAND = {"Bandpass filter": {"High-pass cutoff (Hz)": 0.01, "Low-pass cutoff (Hz)": 0.08, "Filter order": 2}}


def bands(cohort):
    return [tuple(note.values.values()) for note in of_kind(cohort.notes, "arrived_filtered")]


@pytest.mark.parametrize(
    ("name", "fields", "expected"),
    [
        (XCP_D, {"SoftwareFilters": BAND}, [(0.01, 0.08)]),
        (XCP_D, {"SoftwareFilters": {"Low-pass filter": {"cutoff (Hz)": 0.1}}}, [(None, 0.1)]),
        (XCP_D, {"SoftwareFilters": None}, []),
        (TWIN, {"Setting": {"BandpassFilter": {"HighPassWidth": 125, "Type": "gaussian"}}}, [(0.008, None)]),
        (TWIN, {"Setting": {"BandpassFilter": {"Low": 0.01, "High": 0.1}}}, [(0.01, 0.1)]),
        ("sub-1_task-a_setting-b_bold.json", {"Setting": {"BandpassFilter": {"Low": 0.01}}}, []),
        ("sub-1_task-a_desc-simple_timeseries.json", {"ConfoundRegressors": ["cosine00"]}, [(1 / 128, None)]),
        ("sub-1_task-a_desc-other_timeseries.json", {"ConfoundRegressors": ["cosine00"]}, []),
    ],
)
def test_a_sidecar_tells_the_band_of_its_own_series(study, write, name, fields, expected):
    folder = study("sub-1_task-a_seg-x_desc-simple_timeseries.csv")
    write(f"study/{name}", json.dumps(fields))
    assert bands(load(folder)) == expected


@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        ("_bandpass_freqs_0.01.0.08", [(0.01, 0.08)]),
        ("_selector_M-SDB_P-2_BP-B0.01-T0.1_C-S-1", [(0.01, 0.1)]),
        ("filt_noglobal", [(0.01, 0.1)]),
        ("nofilt_noglobal", []),
    ],
)
def test_c_pacs_folders_tell_the_band(study, folder, expected):
    assert bands(load(study(f"{folder}/s1.csv", f"{folder}/s2.csv") / folder)) == expected


@pytest.mark.parametrize(
    ("series", "stem", "applies"),
    [
        ("sub-1_task-a", "task-a_acq-fast", False),
        ("sub-1_task-a", "sub-1_task-a_run-2", False),
        ("sub-1_task-a_acq-fast", "task-a", True),
        ("sub-1_task-a", "task-a_echo-1", True),
        ("s1", "task-a_acq-fast", True),
    ],
)
def test_a_file_with_an_entity_that_the_series_lack_is_not_inherited(study, write, series, stem, applies):
    folder = study(f"{series}_timeseries.csv")
    write(f"study/{stem}_bold.json", '{"RepetitionTime": 0.8}')
    write(f"study/{stem}_events.tsv", "onset\tduration\n4\t2\n")
    cohort = load(folder)
    assert (cohort.tr == 0.8, cohort.events is not None) == (applies, applies)
