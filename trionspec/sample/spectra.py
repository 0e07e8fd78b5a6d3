"""The last step of every spectrum: the light meets all sheets of the device."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trionspec.model.units import Array
from trionspec.sample.microscope import Microscope, by_helicity


@dataclass(frozen=True)
class Spectra:
    """Some spectra of a device. Their curves are computed when they are asked for."""

    chis: Sequence[Sequence[Sequence[Array]]]  # (energy,) χ in nm for each spectrum, sheet and helicity
    microscopes: Sequence[Microscope]  # for each spectrum

    def __getitem__(self, name: str) -> Array:
        """Computes one curve, such as "absorption", as (spectrum, energy)."""
        return np.array([self.curve(name, row) for row in range(len(self.chis))])

    def curve(self, name: str, row: int) -> Array:
        """Computes one curve of one spectrum."""
        return self.microscopes[row].observe(name, *self.chis[row])

    def of_each_helicity(self, row: int) -> list[dict[str, Array]]:
        """Computes all curves of one spectrum, for each helicity in its light."""
        return [self.microscopes[row].curves(*one) for one in by_helicity(self.chis[row])]
