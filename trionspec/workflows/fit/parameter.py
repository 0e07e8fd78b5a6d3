"""One fitted value, and how it is written with its error."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import floor, log10
from typing import Annotated

from trionspec.model.columns import Shown

_OWN_UNIT = Shown(unit="")  # the column `unit` has the only one


def rounded(value: float, error: float | None, precision: float = 0.0) -> tuple[str, str]:
    """Writes a value and its error as text, to two digits of the error, but to no more than one of `precision`."""
    if precision and error is not None and (digit := floor(log10(precision))) >= floor(log10(error or 1e-300)):
        digits, unit = max(-digit, 0), 10.0 ** min(digit, 0)
        shown = f"{error:.{digits}f}" if error >= unit else f"<{unit:.{digits}f}"
        return f"{value:.{digits}f}", shown if error else "not fitted"
    if not error:
        return f"{value:.6g}", "undetermined" if error is None else "not fitted"
    if error <= 1e-8 * abs(value):
        return f"{value:.10g}", f"{error:.2g}"
    size = max(abs(value), error)
    power = floor(log10(size)) if size >= 1e5 else 0
    digits = max(power + 1 - floor(log10(error)), 0)
    exponent = f"e{power}" if power else ""
    return f"{value / 10**power:.{digits}f}{exponent}", f"{error / 10**power:.{digits}f}{exponent}"


@dataclass(frozen=True)
class FitParameter:
    """One fitted value, or one that is derived from the fitted values.

    Attributes:
        key: The dotted config key, or the name of the derived quantity.
        value: The best value, in `unit`.
        error: One standard deviation, without the model's own error. It is None if the data do not determine the
            value, and 0 for a derived value that depends on no free key.
        at_bound: Whether the value, or one that it is derived from, lies on a bound. The error is then only a limit.
        start: The value that the config began with.
        unit: As result files spell it, and "1" for none.
        spectrum: For a value that each spectrum has for itself, that spectrum's number, from 0 in the order measured.
        axis_value: That spectrum's value on the first axis, such as its voltage.
        dataset: In a joint fit, the data set that has this value for itself. None if all share it.
        rests_on: The fixed keys that a derived value depends on, with the weightiest first. The error leaves them out.
        precision: How far a derived value moves if each of those keys is off by about 1 %. It only limits the digits
            that are shown, and is no error to quote.
        axes: That spectrum's value on each axis, by the axis's name.

    Examples:
        >>> trionspec.FitParameter("dephasing.exciton_meV", 1.4932, 0.021, False, 2.0, "meV").rounded()
        ('1.493', '0.021')
    """

    key: str
    value: Annotated[float, _OWN_UNIT]
    error: Annotated[float | None, _OWN_UNIT]
    at_bound: Annotated[bool, _OWN_UNIT]
    start: Annotated[float, _OWN_UNIT]
    unit: str
    spectrum: Annotated[int | None, _OWN_UNIT] = None
    axis_value: float | None = None
    dataset: str | None = None
    rests_on: tuple[str, ...] = ()
    precision: float = 0.0
    axes: Mapping[str, float | str] = field(default_factory=dict, hash=False)

    @property
    def label(self) -> str:
        """The key with the data set and the spectrum that the value belongs to, as tables show it."""
        at = ", ".join(value if isinstance(value, str) else f"{value:g}" for value in self.axes.values())
        return self.key + (f" in {self.dataset}" if self.dataset else "") + (f" at {at}" if at else "")

    def rounded(self) -> tuple[str, str]:
        """Writes the value and the error as text, to two digits of the error.

        A derived value gets no digits that the keys it rests on do not support.

        Returns:
            The value and the error. The error may also read "undetermined", "not fitted", or as "<0.001".
        """
        return rounded(self.value, self.error, self.precision)
