"""Polarisable sheets between coherent films, for one set of rays.

A medium enters by its admittance Y and by q = √(n² − sin²θ). Fields are the components in the sheets' plane. A sheet
adds the field i k₀χ E G at its own plane, where G is one over the sum of the admittances that it sees upward and
downward. That is the same as adding −i k₀χ to the admittance behind it. So the first sheet that the light meets sees
all later ones as a change of its downward admittance, which it can add to its own i k₀χ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trionspec.model.units import Array

Film = tuple[Array, Array]  # its admittance, and the phase factor exp(i k₀qd) of one pass
type Source = Array | complex  # i k₀χ of a sheet


class Light(NamedTuple):
    """Intensities |E|², for an intensity of 1 that comes in."""

    at_sheets: list[Array]  # in the order that the light meets them
    reflected: Array
    transmitted: Array


class Passage(NamedTuple):
    """Amplitudes without any sheet, for an amplitude of 1 that comes in from one side."""

    entrance: Array  # the admittance of the medium that the light comes from
    field: Array  # at the first sheet's plane
    reflection: Array
    green: Array  # G of the first sheet
    outward: Array  # the reflected amplitude that a source of 1 in the first sheet gives
    onward: Array  # the transmitted intensity over that at the last sheet
    gaps: Sequence[Sequence[Film]]  # the films between each sheet and the next
    behind_first: Array  # the admittance that the first sheet sees ahead
    behind_last: Array

    @classmethod
    def through(cls, entrance: Array, films: Sequence[Sequence[Film]], leaving: Array) -> Passage:
        """Computes the amplitudes between media of two admittances.

        `films` holds those before the first sheet, those between each sheet and the next, and those behind the last.
        All stand in the order that the light meets them.
        """
        before, *gaps, behind = films
        behind_last, onward = _look_through(behind, leaving)
        downward, _ = _look_through([film for gap in gaps for film in gap], behind_last)
        upward, _ = _look_through(before[::-1], entrance)
        load, inward = _look_through(before, downward)
        transmitted = 2 * entrance / (entrance + load)
        field = transmitted * inward
        # By reciprocity, the way from the sheet out to the detector is the way in.
        outward = field / (2 * entrance)
        green = 1 / (upward + downward)
        return cls(entrance, field, transmitted - 1, green, outward, _square(onward), gaps, downward, behind_last)

    def amplitudes(self, sources: Sequence[Source]) -> tuple[list[Array], Array]:
        """Computes the field at each sheet, and the reflected amplitude."""
        source, *later = sources
        load, ratios = self.behind_last, []
        for gap, other in zip(self.gaps[::-1], later[::-1], strict=True):
            load, ratio = _look_through(gap, load - other)
            ratios.append(ratio)
        if later:
            source = source + self.behind_first - load
        fields = [self.field / (1 - source * self.green)]
        for ratio in reversed(ratios):
            fields.append(fields[-1] * ratio)
        return fields, self.reflection + source * fields[0] * self.outward

    def light(self, sources: Sequence[Source]) -> Light:
        """Computes the intensities."""
        fields, reflected = self.amplitudes(sources)
        at_sheets = [_square(field) for field in fields]
        return Light(at_sheets, _square(reflected), self.onward * at_sheets[-1])

    def reflected(self, sources: Sequence[Source]) -> Array:
        """Computes R alone."""
        return _square(self.amplitudes(sources)[1])

    def reflection_with_slopes(self, sources: Sequence[Source]) -> tuple[Array, list[Array]]:
        """Computes R, and for each sheet the g with which a small change of its source changes R by Re(g δs).

        By reciprocity the amplitude r changes by E² δs / 2Y, for the field E at that sheet and the entrance's Y.
        """
        fields, reflected = self.amplitudes(sources)
        common = reflected.conj() / self.entrance
        return _square(reflected), [common * field * field for field in fields]


def _square(amplitude: Array) -> Array:
    return amplitude.real**2 + amplitude.imag**2


def _look_through(films: Sequence[Film], load: Array) -> tuple[Array, Array]:
    """The admittance H/E in front of films that end on `load`, and the field behind them over that in front."""
    ratio = np.ones(1, complex)
    for admittance, phase in reversed(films):  # no phase factor grows, so that an opaque film cannot overflow
        echo = (admittance - load) / (admittance + load)
        returned = echo * phase**2
        ratio = ratio * phase * (1 + echo) / (1 + returned)
        load = admittance * (1 - returned) / (1 + returned)
    return load, ratio
