"""The curves over photon energy that the model gives. Results, fits, readers and figures read them here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Observable:
    """A curve over photon energy."""

    name: str  # of its column, and in `measured.quantity`
    label: str  # in a figure
    unit: str  # in a result file
    # A pattern for the headings that name it, as readers.measured.quantities tidies them. None: a fit does not take it.
    heading: str | None
    section: str | None = None  # the section of a config without which the model does not give it
    signed: bool = False  # a map draws it in two colours about zero
    dark_value: float | None = None  # its value without light, about which a gain scales it. None: it has no gain.
    from_chi: bool = True  # if not, `section` holds keys that act on it alone, and a fit needs a theory for it
    in_counts: bool = False  # it is measured in counts of no fixed scale, so a fit always has a gain


ABSORPTION = Observable("absorption", "absorption", "1", r"^absorpt")
REFLECTION = Observable("reflection", "reflection", "1", r"^refl|^r$", dark_value=0.0)
TRANSMISSION = Observable("transmission", "transmission", "1", r"^transm|^t$|^t/t0$", dark_value=0.0)
CHI_REAL = Observable("chi_real_nm", "Re χ (nm)", "nm", None, signed=True)
CHI_IMAG = Observable("chi_imag_nm", "Im χ (nm)", "nm", r"chi ?imag|im ?\(?(chi|χ)")
CONTRAST = Observable(
    "reflectance_contrast",
    "reflectance contrast R/R₀ − 1",
    "1",
    r"[ck]ontrast|δr/r|^rc\b|(diff|delta).*refl|r-r0|/r\w+\)?-1(?![\d.]| ?m?[vkt]\b)",
    section="stack",
    signed=True,
    dark_value=-1.0,
)
EMISSION = Observable(
    "emission",
    "emission",
    "eV-1",
    r"^pl\b|luminesc|emission",
    section="emission",
    dark_value=0.0,
    from_chi=False,
    in_counts=True,
)

# In the order of the columns of spectrum.csv.
OBSERVABLES = {
    observable.name: observable
    for observable in (ABSORPTION, REFLECTION, TRANSMISSION, CHI_REAL, CHI_IMAG, CONTRAST, EMISSION)
}
MEASURABLE = tuple(name for name, observable in OBSERVABLES.items() if observable.heading)
