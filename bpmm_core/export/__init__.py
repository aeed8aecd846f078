"""Results out: tables, figures, networks and the report.

`figures` and `tables` list what a result has to show. Nothing is built until an item's `to_bytes` or
`save` is called, which any thread may do.
"""

from ..layout.scene import View
from .catalogue import figures
from .choices import Analyses, Comparison
from .items import FigureItem, Item, TableItem, workbook
from .methods import methods
from .networks import NETWORK_FORMATS, networks_size, write_networks
from .plain import print_findings, print_tables, save_tables
from .report import report
from .tables import tables

__all__ = [
    "NETWORK_FORMATS",
    "Analyses",
    "Comparison",
    "FigureItem",
    "Item",
    "TableItem",
    "View",
    "figures",
    "methods",
    "networks_size",
    "print_findings",
    "print_tables",
    "report",
    "save_tables",
    "tables",
    "workbook",
    "write_networks",
]
