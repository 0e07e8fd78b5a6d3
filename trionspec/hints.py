"""The types of slow libraries that public signatures name.

A type checker sees the types themselves. A running program sees only their names, so `help` and `inspect.signature`
work, and no command waits for matplotlib or xarray.
"""

from annotationlib import ForwardRef
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
    from xarray import DataArray as DataArray
    from xarray import Dataset as Dataset
else:
    Axes, Figure = ForwardRef("Axes", module="matplotlib.axes"), ForwardRef("Figure", module="matplotlib.figure")
    DataArray, Dataset = ForwardRef("DataArray", module="xarray"), ForwardRef("Dataset", module="xarray")

Data = DataArray | Mapping[str, DataArray] | None  # measured spectra in place of files: one array, or one for each name
Scale = Literal["linear", "log"]
