"""Every question about a fit that has an answer so far."""

from ..analysis.answers import Answer, fit_answers
from ..analysis.state_summary import has_subgroups
from ..analysis.states import state_answers
from ..result import Result
from . import Diagnostics


def answers_of(result: Result, checks: Diagnostics | None = None) -> list[Answer]:
    """The fit's own answers, those about any recurring states, and then those of the `checks`."""
    states = () if result.states is None else state_answers(result)
    every = (*fit_answers(result), *states, *(checks.answers if checks else ()))
    found = {answer.key: answer for answer in every}
    return [answer for key, answer in found.items() if key != "stability" or has_subgroups(result)]
