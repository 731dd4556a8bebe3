"""Options that settle what a file leaves open."""

from typing import Literal

from elute_schemas.base import Request


class ReadOptions(Request):
    """Each field is also a flag of `elute process` and a form field of `POST /runs`."""

    time_unit: Literal["min", "s"] | None = None
    """The unit of the file's times, where it states none."""
    absorbance_unit: Literal["AU", "mAU", "uAU"] | None = None
    """The unit of the file's absorbances, where it states none."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where a number such as 1,234 could be read either way."""
    time_column: str | None = None
    """The header of the retention-time column, where several could be."""
    signal: str | None = None
    """The one signal, sample or sheet to read, in a file that holds several."""
    matrix_rows: Literal["time", "wavelength"] | None = None
    """What the rows of a matrix are, where both its axes could be wavelengths."""
    index_column: str | None = None
    """The header of the retention-index column, where several could be."""
    encoding: str | None = None
    """The code page of a text file that is neither Unicode nor Windows-1252, such as cp1251, gbk or cp932."""
    integrate: bool = False
    """Integrate the file's traces, where it would otherwise be read as a peak list or as spectra."""

    def for_lists(self) -> "ReadOptions":
        """The options that also hold for a library or a candidate list that is given with the run."""
        return ReadOptions(decimal=self.decimal, index_column=self.index_column, encoding=self.encoding)


NO_OPTIONS = ReadOptions()
"""Leaves everything to the file."""
