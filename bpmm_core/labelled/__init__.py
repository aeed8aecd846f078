"""A fit's arrays with labels, for `Result.to_xarray`. Importing this imports xarray."""

from .dataset import change_variables, labelled
from .networks import network_variables

__all__ = ["change_variables", "labelled", "network_variables"]
