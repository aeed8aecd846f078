"""The format's variables of numbers. Writing and reading both go by this table."""

from typing import NamedTuple

# A change's kind is stored as its position here.
CHANGE_KINDS = (None, "coupling", "activation")
SUPPORTS = ("support", "group_support")


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    kind: str  # "f" for real numbers, "i" for whole ones, and for marks of 0 and 1
    meaning: str


def _changes(prefix: str, owner: str) -> dict[str, Variable]:
    return {
        f"{prefix}_{owner}": Variable((prefix,), "i", f"position of the {owner} that changes"),
        f"{prefix}_scan": Variable((prefix,), "i", "first scan after the change"),
        f"{prefix}_first": Variable((prefix,), "i", "earliest scan of its range"),
        f"{prefix}_last": Variable((prefix,), "i", "latest scan of its range"),
        f"{prefix}_strength": Variable((prefix,), "f", "strength, from 0 to 1"),
        f"{prefix}_kind": Variable((prefix,), "i", "0 if not assessed, 1 for coupling, 2 for activation"),
        f"{prefix}_support": Variable((prefix,), "f", "support, from 0 to 1; NaN if not assessed"),
        f"{prefix}_group_support": Variable((prefix,), "f", "support of the shared change that it follows"),
    }


COORDINATES = {
    "scan": Variable(("scan",), "i", "scan, from 0"),
    "component": Variable(("component",), "i", "component, from 0"),
    "edge_row": Variable(("edge",), "i", "position of the edge's first region"),
    "edge_column": Variable(("edge",), "i", "position of the edge's second region"),
}

VARIABLES = {
    **COORDINATES,
    "timeseries": Variable(
        ("subject", "scan", "region"), "f", "the series as fitted; NaN where not scanned or censored"
    ),
    "censored": Variable(("subject", "scan"), "i", "1 where the cleaning censored the scan"),
    "run_subject": Variable(("run",), "i", "position of the subject whose run this is"),
    "run_start": Variable(("run",), "i", "the run's first scan on that subject's time axis"),
    "run_stop": Variable(("run",), "i", "the scan after its last"),
    "run_design": Variable(("run",), "i", "position of the run's design"),
    "region_position": Variable(("region", "axis"), "f", "MNI coordinates in millimetres"),
    "memberships": Variable(("subject", "scan", "component"), "f", "probability of each component"),
    "similarity": Variable(("subject", "other_subject"), "f", "share of scans in the same component"),
    "subgroups": Variable(("subject",), "i", "subgroup, from 0, by falling size"),
    "subgroup_sizes": Variable(("subgroup",), "i", "number of members"),
    "covariate_effects": Variable(("term", "component"), "f", "log-odds of each component"),
    **_changes("change", "subject"),
    **_changes("shared_change", "subgroup"),
    "change_penalties": Variable(("subject",), "f", "penalty that gave the subject's change points"),
    "state_networks": Variable(("component", "edge"), "f", "edge values of each recurring state"),
    "state_shares": Variable(("component",), "f", "each recurring state's share of the scans"),
    "key_subject": Variable(("key",), "i", "position of the subject whose key network this is"),
    "key_networks": Variable(("key", "edge"), "f", "edge values of each key network"),
    "key_errors": Variable(("key", "edge"), "f", "their standard errors"),
    "key_shared": Variable(("key",), "f", "part of the errors' variance that other subjects share"),
    "key_weights": Variable(("scan", "key"), "f", "weight of the key in its subject's network"),
    "key_timing": Variable(("scan", "key"), "f", "probability of the key among its alternatives"),
    "scan_networks": Variable(("subject", "scan", "edge"), "i", "edge values at every scan"),
    "observed": Variable(("subject", "scan"), "i", "0 where the scan gave no evidence"),
    "table_numbers": Variable(("table_number",), "f", "the record's columns of real numbers, end to end"),
}
