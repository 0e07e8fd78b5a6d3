"""The formats that are known and not read, each with the way to export it."""

from pathlib import Path

# What a file's first bytes hold, its usual ending, its name, and how to export it.
_FOREIGN = (
    (b"WDF1", ".wdf", "a Renishaw WiRE file", "In WiRE, save it as text (.txt)"),
    (b"TDSm", ".tdms", "a LabVIEW TDMS file", "Open it with NI's add-in for Excel, or with npTDMS, and save it as CSV"),
    (b"WIT_", ".wip", "a WITec project", "In WITec Project, export the spectra as an ASCII table"),
    (b"<XmlMain", ".tvf", "a TriVista file", "In VistaControl, export it as ASCII"),
    (b"<LSX_Data", ".l6s", "a LabSpec file", "In LabSpec, save it as text (.txt)"),
    (None, ".spc", "a Galactic SPC file", "Export it as text or CSV from the program that wrote it"),
    (None, ".ibw", "an Igor binary wave", "In Igor, use Data, Save Waves, Save Delimited Text, with its x values"),
    (b"CPYUA", ".opju", "an Origin project", "In Origin, export the worksheet as ASCII"),
)


def refuse_foreign(path: Path, head: bytes) -> None:
    """Refuses such a file, by its signature, or by its ending if it is no text."""
    is_xml = head.lstrip(b"\xef\xbb\xbf\xff\xfe \r\n").startswith(b"<")
    plain = head.replace(b"\0", b"") if is_xml else head
    is_binary = b"\0" in head and not head.startswith((b"\xff\xfe", b"\xfe\xff"))
    for signature, ending, name, export in _FOREIGN:
        is_signed = signature and (signature in plain[:1000] if is_xml else head.startswith(signature))
        if is_signed or (path.suffix.lower() == ending and (is_binary or is_xml)):
            raise ValueError(f"is {name}, which trionspec does not read. {export}.")
