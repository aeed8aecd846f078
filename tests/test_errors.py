import pickle

import pytest

from bpmm_core import InputError
from bpmm_core.benchmark.design import Design


def test_a_refused_setting_has_its_own_name_in_python_and_can_take_a_label_in_another_process():
    with pytest.raises(InputError, match=r"^The design's n_regions is 1\. Use") as caught:
        Design(n_regions=1)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.setting, str(error)) == ("n_regions", str(caught.value))
    assert error.naming("Regions") == "Regions is 1. Use a whole number from 2."
