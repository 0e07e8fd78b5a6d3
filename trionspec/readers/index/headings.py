"""What the headings of a plain n,k table mean, and which column of wavelengths belongs to which values."""

import re

from trionspec.readers.text.units import is_spectral, names_the_spectrum, spectral_unit, words

_UNCERTAINTY = {"error", "err", "std", "stdev", "sd", "sigma", "uncertainty", "unc", "delta", "δ", "σ"}
_PERMITTIVITY = {"eps", "epsilon", "ε", "permittivity", "dielectric", "epsr", "epsi", "εr", "εi"}
_IMAGINARY = {"im", "imag", "imaginary"}
_K = {"k", "κ", "kappa", "extinction", "extinktion", "extinktionskoeffizient", *_IMAGINARY}
_N = {"n", "index", "indice", "brechzahl", "brechungsindex"}
_NOT_THE_INDEX = re.compile(r"group|nonlinear|n_?g\b|\bn ?(\^|\*\*)?2(?![\d.])|\bn ?- ?1\b", re.I)
_ABSORBS = re.compile(r"k|κ|ext|abs|alpha|α|im", re.I)
HOW_TO_HEAD = 'Head them as in "wavelength_nm,n,k" or "energy_eV,e1,e2".'


def role(cell: str) -> str | None:
    """What a heading names: x for wavelengths or energies, n, k, ε1 or ε2."""
    cell = re.sub(r"\d ?K\b", "", cell)  # a temperature
    found, squeezed = set(words(cell)), re.sub(r"[\s_<>()\[\]]", "", cell.lower())
    if is_spectral(cell):
        return "x"
    if found & _UNCERTAINTY or spectral_unit(cell) == "1/cm" or ({"n", "k"} <= found and not found & _K - {"k"}):
        return None
    if found & _PERMITTIVITY or re.fullmatch("e([12]|'{1,2}|′{1,2})", squeezed):
        second = found & {*_IMAGINARY, "i", "epsi", "εi"} or re.search(r"""(e|ε|eps|epsilon)r?(2|''|′′|")""", squeezed)
        return "ε2" if second else "ε1"
    if found & _K:
        return "k"
    return "n" if found & _N and found != {"index"} else None


def columns_of(headings: list[str]) -> dict[str, tuple[int, int]]:
    """For n and k, or for ε1 and ε2: the column of its wavelengths or energies, and its own."""
    roles = [role(cell) for cell in headings]
    if "x" not in roles:
        roles = ["x" if cell == headings[0] else name for cell, name in zip(headings, roles, strict=True)]
    names = ("ε1", "ε2") if {"ε1", "ε2"} <= set(roles) and not {"n", "k"} <= set(roles) else ("n", "k")
    if "n" not in roles and "ε1" in roles and "k" not in roles:
        names = ("ε1", "ε2")
    if any(roles.count(name) > 1 for name in names):
        raise ValueError(f"more than one column is {' or '.join(names)}. Keep one of each.")
    columns = {name: roles.index(name) for name in names if name in roles}
    others = [cell for i, cell in enumerate(headings) if roles[i] != "x" and i not in columns.values()]
    doubtful = [cell for cell in others if names[1] not in columns and (_ABSORBS.match(cell) or role(cell) == "ε2")]
    doubtful += [headings[columns["n"]]] if "n" in columns and _NOT_THE_INDEX.search(headings[columns["n"]]) else []
    if doubtful or not columns:
        stranger = [*doubtful, *others, headings[-1]][0]
        raise ValueError(f"cannot tell which columns are n and k: {stranger[:40]!r} is neither. {HOW_TO_HEAD}")
    return {name: (_abscissa(headings, roles, column), column) for name, column in columns.items()}


def _abscissa(headings: list[str], roles: list[str | None], column: int) -> int:
    """Finds the wavelengths of a column: the nearest to the left, and of several side by side the first with a unit."""
    abscissae = [i for i, name in enumerate(roles) if name == "x"]
    named = [i for i in abscissae if names_the_spectrum(headings[i])] or abscissae[:1]
    kin = [i for i in abscissae if i in named or words(headings[i])[:1] == words(headings[named[0]])[:1]]
    runs: list[list[int]] = []
    for i in kin:
        if runs and not any(roles[runs[-1][-1] + 1 : i]):
            runs[-1].append(i)
        else:
            runs.append([i])
    left = [run for run in runs if run[0] < column]
    if (len(runs) > 1 and not left) or (left and any(left[-1][-1] < i < column for i in abscissae if i not in kin)):
        raise ValueError(
            f"cannot tell which wavelengths belong to {headings[column][:40]!r}. Put them before it, as in "
            '"wavelength_nm,n,wavelength_nm,k".'
        )
    run = left[-1] if left else runs[0]
    units = {i: spectral_unit(headings[i]) for i in run}
    return min(run, key=lambda i: (units[i] not in ("nm", "um", "eV"), units[i] is None))
