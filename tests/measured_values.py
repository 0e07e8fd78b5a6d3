"""What laboratories measure on monolayers in hBN, beside the presets of real samples."""

from support import by_line, preset

import trionspec
from trionspec.model.units import BOHR_MAGNETON
from trionspec.sample.helicities import valley_polarization

MOSE2, WSE2, WS2 = "MoSe2/hBN-v4", "WSe2/hBN-v4", "WS2/hBN-v3"
WS2_DATA = "the data of arXiv:2610.35214"
THUREJA, STIER = "doi:10.1038/s41586-022-04634-z", "arXiv:1709.00123, read second-hand"


def levels(name):
    sample = preset(name)
    found = [*trionspec.wannier(sample).excitons, *trionspec.trion(sample).trions]
    return {level.label: level.binding_meV for level in found}


def peaks(name, density, temperature=4, **sections):
    doping = {"density_cm2": density, "temperature_K": temperature}
    return by_line(trionspec.spectrum(preset(name, doping=doping, **sections)))


def measured_rows():
    mo, w = levels(MOSE2), levels(WSE2)
    neutral, dilute, dense = (peaks(MOSE2, density) for density in (0, 1e11, 1e12))

    vacuum = trionspec.wannier(preset(MOSE2, environment={"refractive_index": 1})).excitons[0].radiative_width_meV
    ws = levels(WS2)

    def shift(line, start):
        return f"{1e3 * (dense[line].energy_eV - start[line].energy_eV):+.1f}"

    def widths(line):
        return f"{dilute[line].fwhm_meV:.1f} to {dense[line].fwhm_meV:.1f}"

    return [
        ["MoSe₂ 1s", f"{neutral['1s'].energy_eV:.3f} eV", "1.644 eV", "fitted", THUREJA],
        ["MoSe₂ 1s, full width", f"{neutral['1s'].fwhm_meV:.1f}", "about 2", "fitted", THUREJA],
        ["MoSe₂ X⁻; X⁺", f"{mo['1s-']:.1f}; {mo['1s+']:.1f}", "25–27; 24–26", "fitted (J)", "†"],
        [
            "MoSe₂ 1s to 2s",
            f"{mo['1s'] - mo['2s']:.0f}",
            "about 150",
            "predicted",
            "read from the spectrum of arXiv:2308.04574",
        ],
        [
            "MoSe₂ radiative width in vacuum",
            f"{vacuum:.2f}",
            "2.15 and 2.45",
            "fitted (dipole)",
            "the notebook of arXiv:2308.04574",
        ],
        [
            "MoSe₂ exciton's shift at 10¹² electrons per cm²",
            shift("1s", neutral),
            "+7",
            "predicted, though the 7 were known",
            THUREJA,
        ],
        ["MoSe₂ trion's shift from 10¹¹ to 10¹²", shift("1s-", dilute), "hardly any", "predicted", "†"],
        ["MoSe₂ exciton's width from 10¹¹ to 10¹²", widths("1s"), "grows", "predicted", "arXiv:2303.00907"],
        ["MoSe₂ trion's width from 10¹¹ to 10¹²", widths("1s-"), "constant", "predicted", "arXiv:2303.00907"],
        ["WSe₂ 1s", f"{peaks(WSE2, 0)['1s'].energy_eV:.3f} eV", "1.723 eV", "fitted", "†"],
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
        ["WS₂ both X⁻", f"{ws['1s-']:.1f}, {ws['1s- triplet']:.1f}", "36.5, 30.0", "fitted (J, J′)", WS2_DATA],
    ]


def warm_and_field_rows():
    def over(name, temperatures, show):
        return ", ".join(show(peaks(name, 0, temperature)["1s"]) for temperature in temperatures)

    def position(digits):
        return lambda peak: f"{peak.energy_eV:.{digits}f}"

    def splitting(name):
        found = peaks(name, 0, field={"magnetic_T": 10}, spectrum={"polarization": "linear"})
        return f"{1e3 * (found['1s sigma+'].energy_eV - found['1s sigma-'].energy_eV) / (10 * BOHR_MAGNETON):.2f}"

    warm = 5, 100, 200, 298
    radii = [level.radius_nm for level in trionspec.wannier(preset(WS2)).excitons[:2]]
    filled = preset(MOSE2, doping={"density_cm2": 1.6e12, "temperature_K": 4}, field={"magnetic_T": 7})
    fuller = (1 + abs(valley_polarization(filled, filled.material.electron_mass))) / 2
    table = "doi:10.1038/s41467-022-32439-1"
    return [
        [
            "WS₂ 1s at 5, 100, 200, 298 K (eV)",
            over(WS2, warm, position(4)),
            "2.0516, 2.0431, 2.0190, 1.9980",
            "fitted",
            WS2_DATA,
        ],
        [
            "its full width",
            over(WS2, warm, lambda peak: f"{peak.fwhm_meV:.1f}"),
            "5.3, 7.7, 12.2, 22.1",
            "fitted",
            WS2_DATA,
        ],
        [
            "WSe₂ 1s at 4, 100, 200, 300 K (eV)",
            over(WSE2, (4, 100, 200, 300), position(3)),
            "1.740, 1.724, 1.692, 1.656, on oxide",
            "the fall is fitted",
            "GitHub, borrja02/exciton_dynamics_WSe2_cryo",
        ],
        ["WSe₂ 1s at 295 K (eV)", over(WSE2, [295], position(3)), "1.647, not in hBN", "predicted", table],
        ["WS₂ 1s at 295 K (eV)", over(WS2, [295], position(3)), "2.021, not in hBN", "predicted", table],
        ["MoSe₂ 1s at 295 K (eV)", over(MOSE2, [295], position(3)), "1.575, not in hBN", "fitted", table],
        [
            "WS₂ radius of 1s; 2s (nm)",
            "{:.2f}; {:.1f}".format(*radii),
            "about 2; 5 to 8",
            "predicted",
            "arXiv:1808.07786",
        ],
        [
            "g from the lines' splitting: MoSe₂, WSe₂, WS₂",
            ", ".join(map(splitting, (MOSE2, WSE2, WS2))),
            "−4.0, −4.25, −4.35",
            "put in",
            "doi:10.1038/s41467-020-17608-4; arXiv:1808.07786",
        ],
        [
            "MoSe₂ electrons in the fuller valley, at 7 T and 1.6·10¹² cm⁻²",
            f"{100 * fuller:.0f} %",
            "nearly all",
            "fitted (g)",
            "arXiv:1701.01964",
        ],
    ]
