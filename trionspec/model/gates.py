"""The gates of a sheet as plate capacitors: from their voltages to the doping and the displacement field.

With C the carriers that one volt on the first gate brings, and r the top gate's capacitance over that one's:

    V = gate_V + r top_gate_V,      N = C (V − V_e) electrons above V_e,   C (V_h − V) holes under V_h
    D/ε₀ = (e C/ε₀) (gate_V − r top_gate_V)/2

D is the mean of the fields under and over the sheet. It is positive if it points up, towards the top gate.
"""

from dataclasses import dataclass
from math import pi

from trionspec.model.states import Carrier
from trionspec.model.units import COULOMB, MEV_PER_EV, NM2_PER_CM2

# ε₀/e: the carriers in cm⁻² that a field of 1 V/nm ends on. It follows from e²/4πε₀ in meV nm.
DENSITY_PER_FIELD = MEV_PER_EV * NM2_PER_CM2 / (4 * pi * COULOMB)
DISPLACEMENT = "displacement_V_per_nm"  # the name of D/ε₀ in results


@dataclass(frozen=True)
class Gates:
    """One gate, or two if `top_ratio` is above 0. Voltages are in V."""

    density_per_volt: float  # C in cm⁻²/V
    top_ratio: float
    electron_onset: float
    hole_onset: float

    def voltage(self, gate: float, top_gate: float | None = None) -> float:
        """Gives the voltage at which the first gate alone would bring the same carriers."""
        return gate + self.top_ratio * (top_gate or 0.0)

    def doping(self, gate: float, top_gate: float | None = None) -> tuple[Carrier, float]:
        """Gives the carrier and its density in cm⁻². Between the onsets there are none of the nearer kind."""
        voltage = self.voltage(gate, top_gate)
        beyond = max(voltage - self.electron_onset, self.hole_onset - voltage, 0.0)
        electrons = 2 * voltage >= self.electron_onset + self.hole_onset
        return "electron" if electrons else "hole", self.density_per_volt * beyond

    def displacement(self, gate: float, top_gate: float | None = None) -> float:
        """Gives D/ε₀ in V/nm, counted from where both voltages are 0."""
        return self.density_per_volt / DENSITY_PER_FIELD * (gate - self.top_ratio * (top_gate or 0.0)) / 2
