"""How the names of keys, results and lines tell the sheets apart. The main sheet's names stay plain."""

MAIN = "main"  # the sheet that [material] describes


def key_in_sheet(sheet: str, name: str) -> str:
    """Spells a config key or a stored quantity for one sheet, as in `sheets.lower.material.hole_mass`."""
    return name if sheet == MAIN else f"sheets.{sheet}.{name}"


def line_in_sheet(sheet: str, line: str) -> str:
    """Spells the name of a line for one sheet, as in "lower: 1s"."""
    return line if sheet == MAIN else f"{sheet}: {line}"


def sheet_of_line(name: str) -> tuple[str, str]:
    """Splits a name such as "lower: 1s" into the sheet and the line. It undoes `line_in_sheet`."""
    sheet, _, line = name.rpartition(": ")
    return sheet or MAIN, line
