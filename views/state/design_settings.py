"""The settings of the Simulate page."""

from dataclasses import fields

import param

from bpmm_core.benchmark.design import DATA, DYNAMICS, MAX_SIGNAL, MAX_SPURIOUS, NETWORKS, Design
from bpmm_core.cohort import MIN_SCANS

from .settings import Integers, Settings, titled

_NEEDS = {
    "n_changes": ("changes",),
    "block_length": ("blocks",),
    "jitter": ("changes", "blocks"),
    "n_states": ("recurring",),
    "dwell": ("recurring",),
}


class DesignSettings(Settings):
    """The names are those of `Design` and of `power_curve`."""

    HINTS = {
        "network": {
            "erdos-renyi": "Any two regions are as likely to be linked.",
            "small-world": "Neighbours are linked, with a few short cuts.",
            "scale-free": "A few hubs hold most of the links.",
        },
        "data": {
            "gaussian": "Each scan is independent of the one before.",
            "var": "Each scan carries over from the one before (VAR).",
        },
        "dynamics": {
            "changes": "Each group moves to new networks at its own times.",
            "blocks": "Everyone alternates between rest and task.",
            "recurring": "Everyone visits the same states, at their own times.",
            "none": "Nothing changes, so any change found is false.",
        },
    }

    n_subjects = param.Integer(
        Design.n_subjects, bounds=(1, None), label="Subjects", doc="People in the cohort."
    )
    n_scans = param.Integer(
        Design.n_scans, bounds=(MIN_SCANS, None), label="Scans", doc="Time points in each person's run."
    )
    n_regions = param.Integer(
        Design.n_regions, bounds=(2, None), label="Regions", doc="Brain regions in each network."
    )
    n_groups = param.Integer(
        Design.n_groups,
        bounds=(1, None),
        label="Groups",
        doc="Sets of people with the same networks and changes.",
    )
    n_spurious = param.Integer(
        Design.n_spurious,
        bounds=(0, MAX_SPURIOUS),
        label="Spurious covariates",
        doc=f"Columns of noise beside the true covariates, up to {MAX_SPURIOUS}.",
    )
    seed = param.Integer(
        0, bounds=(0, None), label="Simulation seed", doc="The same seed gives the same cohort."
    )
    covariates = param.Boolean(
        True,
        label="Fit with covariates",
        doc="The true ones spell out each person's group, which competitors are not told.",
    )
    network: param.Selector[str] = param.Selector(
        objects=titled(NETWORKS), label="Network type", doc="How the links are laid out."
    )
    data: param.Selector[str] = param.Selector(
        objects=titled(DATA), label="Time series", doc="How a scan depends on the one before."
    )
    signal = param.Number(
        Design.signal,
        bounds=(0, MAX_SIGNAL),
        inclusive_bounds=(False, True),
        label="Signal strength",
        doc="Multiplies every link's weight. Higher is easier to find.",
    )
    dynamics: param.Selector[str] = param.Selector(
        objects=titled(DYNAMICS), label="Dynamics", doc="How the networks change."
    )
    n_changes = Integers(
        Design.n_changes,
        bounds=(0, None),
        label="Changes",
        doc="In a run: one number, or one for each group.",
    )
    block_length = param.Integer(
        Design.block_length,
        bounds=(2, None),
        label="Block length",
        doc="Scans in each block of rest or task.",
    )
    jitter = param.Integer(
        Design.jitter,
        bounds=(0, None),
        label="Jitter",
        doc="Scans by which a person's change may be early or late.",
    )
    n_states = param.Integer(
        Design.n_states, bounds=(2, None), label="States", doc="Each group favours one of them."
    )
    dwell = param.Integer(
        Design.dwell, bounds=(3, None), label="Dwell time", doc="Scans between two switches, on average."
    )
    sizes = Integers(
        (8, 16, 24, 40),
        bounds=(1, None),
        label="Numbers of subjects",
        doc="The cohort sizes to try, with commas between.",
    )
    replicates = param.Integer(
        3,
        bounds=(1, None),
        label="Replicates",
        doc="Cohorts at each size. More take longer, and give a steadier curve.",
    )

    def applies(self, name: str) -> bool:
        return name not in _NEEDS or self.dynamics in _NEEDS[name]

    def design(self) -> Design:
        offered = (field.name for field in fields(Design) if field.name in self.param)
        return Design(**self.changed(*filter(self.applies, offered)))

    def reset(self) -> None:
        """Back to the paper's design. The switch is about the fit, and stays."""
        names = set(self.param) - {"name", "refused", "covariates"}
        self.param.update(**{name: self.param[name].default for name in names}, refused={})
