"""Files in: from what a study has on disk to a `Cohort`."""

from .ambiguity import AmbiguousInput
from .assembly.lengths import LENGTHS
from .assembly.orientation import ORIENTATIONS
from .loading import load
from .metadata.covariates import table_ids

__all__ = ["LENGTHS", "ORIENTATIONS", "AmbiguousInput", "load", "table_ids"]
