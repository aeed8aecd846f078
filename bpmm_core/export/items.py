"""A figure or a table that is built only when it is asked for."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from ..display import Card, Displayed, Table, card_of, printable
from ..errors import InputError
from ..storage import write_atomically
from ..wording import listing
from .sheets import csv_bytes, excel_bytes, remarks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Item:
    """A figure or a table that is built only when it is asked for.

    Attributes
    ----------
    key : str
        Unique, of lower-case letters, digits and hyphens, and so safe as a file's name.
    title : str
        Plain text, which may hold users' names.
    section : str
        The dashboard's page.
    formats : tuple of str
        The kinds of file that it can become.
    """

    key: str
    title: str
    section: str

    formats: ClassVar[tuple[str, ...]] = ()

    def to_bytes(self, file_format: str) -> bytes:
        """Build the item as a file in memory. Any thread may call this.

        Parameters
        ----------
        file_format : str
            One of `formats`.

        Returns
        -------
        bytes
            The file's contents.

        Raises
        ------
        InputError
            For any other format.
        """
        if file_format not in self.formats:
            raise InputError(
                f"{self.title} cannot be saved as {file_format!r}. Choose from {listing(self.formats)}."
            )
        return self._render(file_format)

    def save(self, path: str | Path) -> None:
        """Build the item and write it to a file.

        Parameters
        ----------
        path : str or pathlib.Path
            The name's ending picks one of `formats`.

        Raises
        ------
        InputError
            For any other ending, or if the file cannot be written.
        """
        write_atomically(path, self.to_bytes(Path(path).suffix.lstrip(".").lower()))

    def _render(self, file_format: str) -> bytes:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class FigureItem(Item):
    """A figure for print.

    Attributes
    ----------
    key, title, section
        As for `Item`.
    draw : callable
        Gives a Matplotlib figure. It is called with the journal style in force.
    caption : str
        What the report writes under it.
    simulated : bool
        Whether "Simulated data" is written on the figure.
    about : str
        What was simulated, which is written after that.
    """

    draw: Callable[[], "Figure"]
    caption: str = ""
    simulated: bool = False
    about: str = ""

    formats = ("svg", "pdf", "png")

    def _render(self, file_format: str) -> bytes:
        from ..plot import style

        picture = io.BytesIO()
        with style.drawing():
            figure = self.draw()
            if self.simulated:
                style.mark_simulated(figure, self.about)
            style.save(figure, picture, file_format)
        return picture.getvalue()


@dataclass(frozen=True, eq=False, repr=False)
class TableItem(Displayed, Item):
    """A table that is built only when it is asked for, as CSV or Excel.

    Attributes
    ----------
    key, title, section : str
        As on `Item`.
    build : callable
        Gives the table as people read it, with any "sentence" and "notes" in its `attrs`.
    simulated : bool
        Whether a note says that the data are simulated.
    """

    build: Callable[[], pd.DataFrame]
    simulated: bool = False

    formats = ("csv", "xlsx")

    def table(self) -> pd.DataFrame:
        """Build the table.

        Returns
        -------
        pandas.DataFrame
            With headings in words, positions from 1, and any "sentence" and "notes" in its `attrs`.
        """
        table = self.build().copy()
        if self.simulated:
            table.attrs["notes"] = [*table.attrs.get("notes", ()), "The data are simulated."]
        return table

    def _render(self, file_format: str) -> bytes:
        return csv_bytes(self.table()) if file_format == "csv" else excel_bytes({self.title: self.table()})

    def __repr__(self) -> str:
        """Without building the table, since a list of them all is often printed."""
        return printable(f"<TableItem {self.key}: {self.title}>")


@card_of.register
def _card(item: TableItem) -> Card:
    table = item.build()
    return Card(item.title, tables=[Table("", table, " ".join(remarks(table)))], simulated=item.simulated)


def workbook(tables: list[TableItem]) -> bytes:
    """Put tables into one Excel file, with a sheet for each.

    Parameters
    ----------
    tables : list of TableItem
        As from `tables`.

    Returns
    -------
    bytes
        The contents of the .xlsx file.
    """
    return excel_bytes({item.title: item.table() for item in tables})


def printed(build: Callable[[], object]) -> Callable[[], "Figure"]:
    """What draws, on paper, the HoloViews object that `build` gives."""

    def draw() -> "Figure":
        from ..plot import to_matplotlib

        return to_matplotlib(build())

    return draw
