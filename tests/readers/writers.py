"""Writes made-up spectra in the binary formats of spectrometers and spreadsheets."""

import struct
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np


def _spe_header(counts, version):
    frames, rows, pixels = counts.shape
    header = bytearray(4100)
    for offset, kind, value in [
        (6, "H", pixels),  # of the sensor
        (18, "H", rows),
        (42, "H", pixels),  # of a frame
        (656, "H", rows),
        (108, "h", 3),  # unsigned 16 bits
        (1446, "i", frames),
        (1992, "f", version),
        (2996, "i", 0x01234567),
    ]:
        struct.pack_into(f"<{kind}", header, offset, value)
    return header


def winspec(name, counts, polynomial, seconds=1.0, accumulations=1, regions=1):
    """Version 2, for counts (frame, row, pixel). The polynomial counts the pixels from 1; None is no calibration."""
    header = _spe_header(counts, 2.5)
    struct.pack_into("<f", header, 10, seconds)
    struct.pack_into("<i", header, 668, accumulations)
    header[20:29], header[172:178], header[179:185] = b"01Jan2026", b"120000", b"120000"
    struct.pack_into("<h6H", header, 1510, regions, 1, counts.shape[2], 1, 1, counts.shape[1], 1)
    if polynomial:
        header[3098] = 1
        struct.pack_into(f"<{len(polynomial)}d", header, 3263, *polynomial)
    Path(name).write_bytes(header + counts.astype("<u2").tobytes())


def lightfield(name, counts, polynomial, seconds=1.0, accumulations=1, binning=1):
    """Version 3, which lists the wavelengths. It takes the same arguments."""
    frames, rows, pixels = counts.shape
    header, size = _spe_header(counts, 3.0), 2 * rows * pixels
    struct.pack_into("<Q", header, 678, 4100 + frames * size)
    sizes, calibration = f'size="{size}" stride="{size}"', ""
    if polynomial:
        listed = ",".join(map(str, np.polynomial.polynomial.polyval(np.arange(pixels * binning) + 1, polynomial)))
        calibration = f'<WavelengthMapping id="1" orientation="Normal"><Wavelength>{listed}</Wavelength>'
        calibration += "</WavelengthMapping>"
    footer = (
        '<SpeFormat version="3.0" xmlns="http://www.princetoninstruments.com/spe/2009"><DataFormat>'
        f'<DataBlock type="Frame" count="{frames}" pixelFormat="MonochromeUnsigned16" {sizes} calibrations="1">'
        f'<DataBlock type="Region" calibrations="2,3" count="1" width="{pixels}" height="{rows}" {sizes}/>'
        f"</DataBlock></DataFormat><Calibrations>{calibration}"
        f'<SensorInformation id="2" orientation="Normal" width="{pixels}" height="{rows}"/>'
        f'<SensorMapping id="3" x="0" y="0" height="{rows}" width="{pixels * binning}" '
        f'xBinning="{binning}" yBinning="1"/>'
        f'</Calibrations><DataHistories><ExposureTime type="Double">{1e3 * seconds}</ExposureTime>'
        f'<FramesCombined type="Int64">{accumulations}</FramesCombined><Method type="FrameCombinationMethod">Sum'
        "</Method></DataHistories></SpeFormat>"
    )
    Path(name).write_bytes(header + counts.astype("<u2").tobytes() + footer.encode())


def andor(name, counts, polynomial, seconds=1.0, accumulations=1, axis="Wavelength", data="Counts", first=1, binning=1):
    """A .sif file of version 65558. It also takes the names of its two axes, and its part of the sensor."""
    frames, rows, pixels = counts.shape
    lines = [
        "Andor Technology Multi-Channel File\n65538 1",
        f"65558 0 0 1 0 -60 {'0 ' * 5}0 {seconds} 1 1 {accumulations} \0 1 1e-06 0 1 0 0 0 0 {'0 ' * 16}0 0",
        f"made up\n{pixels} {rows} 5\na.sif \n65538 0\n\n65538 0 0 0 0 0 0\n0\n0\n0\n0\n0",
        "65539 0\n" + " ".join(map(str, polynomial or (0, 1, 0, 0))),
        "0 1 0 0\n0 1 0 0\n422\n13\n13",
        f"{len(axis)}\n{axis}{len(data)}\n{data}12",
        f"Pixel number65541 1 {rows} {pixels} 1 {frames} 1 {counts.size} {rows * pixels}",
        f"65538 {first} {rows} {first + pixels * binning - 1} 1 1 {binning} 0",
        *["0"] * frames,
        "0\n",
    ]
    header = "\n".join(lines).replace("65539 0\n", "65539 \2 \0 \1 \0 \1 \0\n")
    Path(name).write_bytes(header.encode() + counts.astype("<f4").tobytes())


def workbook(name, sheets, last_cell="Z99"):
    """An .xlsx file, from the rows of each sheet by its name."""
    main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return "<c/>" if np.isnan(value) else f"<c><v>{value}</v></c>"

    def relations(kind, targets):
        listed = (f'<Relationship Id="r{i}" Type="{kinds}/{kind}" Target="{own}"/>' for i, own in enumerate(targets))
        return f"<Relationships>{''.join(listed)}</Relationships>"

    files = [f"worksheets/sheet{i}.xml" for i in range(len(sheets))]
    names = "".join(f'<sheet name="{sheet}" sheetId="{i + 1}" r:id="r{i}"/>' for i, sheet in enumerate(sheets))
    members = {
        "_rels/.rels": relations("officeDocument", ["xl/workbook.xml"]),
        "xl/workbook.xml": f'<workbook xmlns="{main}" xmlns:r="{kinds}"><sheets>{names}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": relations("worksheet", files),
    }
    for file, rows in zip(files, sheets.values(), strict=True):
        cells = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
        content = f'<dimension ref="A1:{last_cell}"/><sheetData>{cells}</sheetData>'
        members[f"xl/{file}"] = f'<worksheet xmlns="{main}">{content}</worksheet>'
    with zipfile.ZipFile(name, "w") as archive:
        for member, content in members.items():
            archive.writestr(zipfile.ZipInfo(member), content)
