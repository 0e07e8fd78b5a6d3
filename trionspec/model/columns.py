"""What a field of a result's row says of its column. Every form of the table follows from it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shown:
    """The annotation of a field, as in `binding_meV: Annotated[float, Shown("binding (meV)", ".3f")]`."""

    heading: str = ""  # in a terminal and in a notebook, which leave out a column that has none
    style: str = ""  # the format of its cells there
    unit: str | None = None  # in HDF5, if the ending of the name does not tell it
    after: str = ""  # the column that it is shown after, if not the one before it in the files
