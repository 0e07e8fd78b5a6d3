"""A polarisable sheet between layers, at normal incidence.

The layers enter through a few numbers per photon energy. The sheet then adds the field i k₀χ E G at its own
plane, where G is one over the sum of the admittances that it sees upward and downward.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trionspec.model.units import HBAR_C, Array

Index = complex | Array  # n + ik, constant or at each energy
Layer = tuple[Index, float]  # with its thickness in nm


@dataclass(frozen=True)
class Surroundings:
    """Amplitudes without the sheet, for an incident amplitude of 1. Each is an array over photon energy."""

    wave_number: Array  # k₀ in 1/nm
    ambient: float  # the index that the light comes from
    field: Array  # at the sheet's plane
    reflection: Array
    green: Array  # G
    throughput: Array  # the transmitted power over |field at the sheet|²

    def response(self, chi: Array) -> dict[str, Array]:
        """Power absorbed in the sheet, reflected, and sent into the substrate, for χ in nm."""
        source = 1j * self.wave_number * chi
        field = self.field / (1 - source * self.green)
        intensity = field.real**2 + field.imag**2
        # By reciprocity, the way from the sheet out to the detector is the way in.
        reflected = self.reflection + source * field * (self.field / (2 * self.ambient))
        return {
            "absorption": self.wave_number / self.ambient * chi.imag * intensity,
            "reflection": reflected.real**2 + reflected.imag**2,
            "transmission": self.throughput * intensity,
        }


def surroundings(
    energy: Array, ambient: float, above: Sequence[Layer], below: Sequence[Layer], substrate: Index
) -> Surroundings:
    """For photon energies in meV, and layers in the order that the light meets them."""
    k0 = energy / HBAR_C
    downward, onward = _look_through(k0, below, substrate)
    upward, _ = _look_through(k0, above[::-1], ambient)
    entrance, inward = _look_through(k0, above, downward)
    transmitted = 2 * ambient / (ambient + entrance)
    return Surroundings(
        wave_number=k0,
        ambient=ambient,
        field=transmitted * inward,
        reflection=transmitted - 1,
        green=1 / (upward + downward),
        throughput=np.asarray(substrate).real / ambient * np.abs(onward) ** 2,
    )


def _look_through(k0: Array, layers: Sequence[Layer], load: Index) -> tuple[Array, Array]:
    """The admittance H/E in front of layers that end on `load`, and the field behind them over that in front."""
    admittance, ratio = load + np.zeros(k0.shape, complex), np.ones(k0.shape, complex)
    for index, thickness in reversed(layers):
        phase = np.exp(1j * k0 * index * thickness)  # never grows, so that an opaque layer cannot overflow
        echo = (index - admittance) / (index + admittance)
        ratio = ratio * phase * (1 + echo) / (1 + echo * phase**2)
        admittance = index * (1 - echo * phase**2) / (1 + echo * phase**2)
    return admittance, ratio
