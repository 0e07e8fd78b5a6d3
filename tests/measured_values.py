"""What laboratories measure on monolayers in hBN, beside the two presets of real samples."""

from support import by_line, preset

import trionspec

THUREJA, STIER = "doi:10.1038/s41586-022-04634-z", "arXiv:1709.00123, read second-hand"


def levels(name):
    sample = preset(name)
    found = [*trionspec.wannier(sample).excitons, *trionspec.trion(sample).trions]
    return {level.label: level.binding_meV for level in found}


def peaks(name, density):
    return by_line(trionspec.spectrum(preset(name, doping={"density_cm2": density, "temperature_K": 4})))


def measured_rows():
    mo, w = levels("MoSe2/hBN"), levels("WSe2/hBN")
    neutral, dilute, dense = (peaks("MoSe2/hBN", density) for density in (0, 1e11, 1e12))

    def shift(line, start):
        return f"{1e3 * (dense[line].energy_eV - start[line].energy_eV):+.1f}"

    def widths(line):
        return f"{dilute[line].fwhm_meV:.1f} to {dense[line].fwhm_meV:.1f}"

    return [
        ["MoSe₂ 1s", f"{neutral['1s'].energy_eV:.3f} eV", "1.644 eV", "fitted", THUREJA],
        ["MoSe₂ 1s, full width", f"{neutral['1s'].fwhm_meV:.1f}", "about 2", "fitted", THUREJA],
        ["MoSe₂ X⁻; X⁺", f"{mo['1s-']:.1f}; {mo['1s+']:.1f}", "25–27; 24–26", "fitted (J)", "†"],
        ["MoSe₂ 1s to 2s", f"{mo['1s'] - mo['2s']:.0f}", "150–170", "predicted", "†"],
        [
            "MoSe₂ exciton's shift at 10¹² electrons per cm²",
            shift("1s", neutral),
            "+7",
            "predicted, **missed**",
            THUREJA,
        ],
        ["MoSe₂ trion's shift from 10¹¹ to 10¹²", shift("1s-", dilute), "hardly any", "predicted", "†"],
        ["MoSe₂ exciton's width from 10¹¹ to 10¹²", widths("1s"), "grows", "predicted", "arXiv:2303.00907"],
        ["MoSe₂ trion's width from 10¹¹ to 10¹²", widths("1s-"), "constant", "predicted", "arXiv:2303.00907"],
        ["WSe₂ 1s", f"{peaks('WSe2/hBN', 0)['1s'].energy_eV:.3f} eV", "1.723 eV", "fitted", "†"],
        [
            "WSe₂ 1s to 2s; 2s to 3s",
            f"{w['1s'] - w['2s']:.0f}; {w['2s'] - w['3s']:.0f}",
            "130; 22",
            "fitted (r₀, κ)",
            STIER,
        ],
        ["WSe₂ 1s binding", f"{w['1s']:.0f}", "167", "follows from those", STIER],
        [
            "WSe₂ X⁺; both X⁻",
            f"{w['1s+']:.1f}; {w['1s-']:.1f}, {w['1s- triplet']:.1f}",
            "21; 35, 29",
            "fitted (J, J′, dark mass)",
            "†",
        ],
        ["WSe₂ splitting of X⁻", f"{w['1s-'] - w['1s- triplet']:.1f}", "6", "fitted (J′)", "arXiv:1705.02110"],
        [
            "WSe₂ 2p under 2s",
            f"{w['2p'] - w['2s']:.1f}",
            "8.8",
            "predicted, **missed**",
            "Kusaba et al., IRMMW-THz 2020",
        ],
    ]
