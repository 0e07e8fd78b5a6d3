"""How finely the polaron is computed at each `numerics.accuracy`."""

from dataclasses import dataclass

from trionspec.model.problem import Accuracy


@dataclass(frozen=True)
class Resolution:
    """The two numbers from which all of the polaron's grids follow."""

    tolerance: float  # of its quadratures and of its samples in z
    nodes: float  # in Q, for a sea that reaches through the whole exciton


RESOLUTIONS: dict[Accuracy, Resolution] = {
    "draft": Resolution(1e-2, 5),
    "normal": Resolution(3e-3, 7),
    "fine": Resolution(2e-4, 11),
    "finest": Resolution(3e-5, 14),
}
