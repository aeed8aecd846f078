import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bpmm_core import InputError
from bpmm_core.io.files import single_file
from bpmm_core.io.metadata.events import read_events


@pytest.fixture
def read(write):
    def run(files):
        events, _ = read_events([single_file(write(name, text), "events") for name, text in files.items()])
        return events.to_numpy().tolist()

    return run


def test_fsl_files_are_conditions_named_by_the_file(read):
    files = {
        "faces.txt": "81.767\t27.5\t1",
        "cue.txt": "5 2 1\n90 2 -0.5\n",
        "error.txt": "",
        "no.txt": "0 0 0\n",
    }
    assert read(files) == [[5, 2, "cue"], [81.767, 27.5, "faces"], [90, 2, "cue"]]


@pytest.mark.parametrize(
    "text",
    [
        "Faces of run 1\n\n81.5\t27\t1\n",
        "```\n81.5 27 1\n```\n",
        "81,5;27;1\r\n",
        "８１．５\t27\t1\n",
        "Subject:,s01\nonset,duration,trial_type\n81.5,27,faces\0\n",
        "Onset (ms),Duration (ms),Condition\n81500,27000,faces\n",
        "onset\tduration\ttrial_type\nn/a\t1\tmissed\n81.5\t27\tfaces\n",
    ],
)
def test_the_way_of_writing_does_not_change_an_event(read, text):
    assert read({"faces.txt": text}) == [[81.5, 27, "faces"]]


def test_copies_of_one_design_count_once(read):
    text = "onset,duration,trial_type\n1,2,a\n"
    assert read({"sub-1_events.csv": text, "sub-2_events.csv": text}) == [[1, 2, "a"]]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"a.tsv": "onset,duration,trial_type\n1,2,a\n", "b.tsv": "onset,duration,trial_type\n5,2,a\n"},
            "runs",
        ),
        ({"a.tsv": "onset,duration\n1,2\n", "b.tsv": "onset,duration\n5,2\n"}, "runs"),
        ({"LR/a.txt": "1 2 1\n", "RL/a.txt": "5 2 1\n"}, "different runs"),
        ({"a_run1.txt": "1 2 1\n", "b_run-02.txt": "5 2 1\n"}, "different runs"),
        ({"a.txt": "onset,duration\n1,2\n5"}, "line 3 has 1 cell"),
        ({"a.txt": "1 2 1\n5 2\n"}, "line 2 has 5 and 2"),
        ({"a.txt": "NaN 2 1\n5 2 1\n"}, "line 1 has the onset 'NaN'"),
        ({"a.txt": "start stop trial\n1 2 1\n"}, "one called onset"),
        ({"a.txt": "0 0 0\n"}, "no events"),
    ],
)
def test_doubtful_events_are_refused(read, files, message):
    with pytest.raises(InputError, match=message):
        read(files)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.tuples(st.floats(0, 5000), st.floats(0.01, 300)), min_size=1, max_size=15),
    st.sampled_from(["\t", " ", "   ", ",", ";"]),
)
def test_fsl_times_come_back_exactly(tmp_path_factory, times, gap):
    path = tmp_path_factory.mktemp("fsl") / "go.txt"
    path.write_text("".join(f"{onset}{gap}{duration}{gap}1\n" for onset, duration in times))
    events, _ = read_events(single_file(path, "events"))
    assert sorted(zip(events.onset, events.duration, strict=True)) == sorted(times)
