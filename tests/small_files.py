"""A small, made-up file in each instrument format.

All hold T = 20, 40, 60, 80 % at 400, 500, 600, 700 nm.
"""

import io
import json
import struct

import openpyxl

NM = (700, 600, 500, 400)
PERCENT = (80, 60, 40, 20)


def rows(layout):
    return "".join(layout.format(nm, value) + "\r\n" for nm, value in zip(NM, PERCENT, strict=True))


def _sp():
    def block(kind, body):
        return struct.pack("<HI", kind, len(body)) + body

    def text(kind, value):
        return block(kind, b"#u" + struct.pack("<H", len(value)) + value.encode())

    model = block(123, text(35837, "Lambda 850"))
    detector_change = block(124, block(35935, b"\x1cu" + struct.pack("<d", 650)))
    history = block(122, block(125, model + detector_change))
    members = (
        block(35711, history)
        + block(35698, b"\x1du" + struct.pack("<2d", 700, 400))
        + block(35701, b"+u" + struct.pack("<I", 4))
        + text(35703, "nm")
        + text(35704, "%T")
        + block(35708, b"\x16u" + struct.pack("<I4d", 32, *PERCENT))
    )
    return b"PEPE2D constant interval DataSet file".ljust(44, b"\0") + block(120, members)


def _opus():
    def parameter(key, value):
        if isinstance(value, int):
            kind, body = 0, struct.pack("<i", value)
        elif isinstance(value, float):
            kind, body = 1, struct.pack("<d", value)
        else:
            kind, body = 2, value.encode().ljust(8, b"\0")
        return key.encode() + b"\0" + struct.pack("<2h", kind, len(body) // 2) + body

    facts = {"DPF": 1, "NPT": 4, "FXV": 0.7, "LXV": 0.4, "CSF": 0.01, "DXU": "MI"}
    status = b"".join(parameter(*each) for each in facts.items()) + b"END\0\0\0\0\0"
    transmittance = 3 | 3 << 2 | 5 << 10
    directory = struct.pack(
        "<9i", transmittance, 4, 60, transmittance | 1 << 4, len(status) // 4, 76, 0, 0, 0
    )
    return (
        b"\n\n\xfe\xfe"
        + struct.pack("<d3i", 920622.0, 24, 3, 2)
        + directory
        + struct.pack("<4f", *PERCENT)
        + status
    )


def _xlsx():
    book = openpyxl.Workbook()
    for row in [["A title"], [], ["Wavelength (nm)", "T (%)"], *zip(NM, PERCENT, strict=True)]:
        book.active.append(row)
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


_ASC_HEADER = [
    "PE UV  SUBTECH  SPECTRUM  ASCII  PEDS  4.00",
    "-1",
    "a.asc",
    "24/02/27",
    "14:41:25.00",
    "",
    "",
    "",
    "two-line",
    "comment",
    "Lambda 950",
    "X1",
    "RBeamAtt,uv/vis/nir detector",
    "650",
    "Front",
    "#HDR",
    "-1",
    "#GR",
    "nm",
    "%T",
    "1",
    "0",
    "700",
    "-100",
    "4",
    "8",
    "#DATA",
]
_TEXTS = {
    "perkinelmer-asc": "\r\n".join([*_ASC_HEADER, rows("{}\t{}")]),
    "perkinelmer-csv": "nm, %T\r\n" + rows("{}.00, {}.0"),
    "cary-csv": "film,,\r\nWavelength (nm),%T,\r\n"
    + rows("{},{},")
    + "\r\nfilm,\r\nfilm\r\nCollection Time: 06-Nov-25 9:00:47 AM\r\n"
    "Instrument  Cary 7000\r\n[SampleAngle] , 150.00\r\n"
    "[DetectorAngle] , 180.00\r\n[PolarizationAngle] , 90\r\n",
    "shimadzu": '"film - RawData"\r\n"Wavelength nm."\t"T%"\r\n' + rows("{},00\t{},000"),
    "jasco": "TITLE,\r\nORIGIN,JASCO\r\nXUNITS,NANOMETERS\r\n"
    "YUNITS,TRANSMITTANCE\r\nNPOINTS,4\r\nXYDATA\r\n"
    + rows("{},{}")
    + "\r\n[Info]\r\nPoints,4\r\n",
    "ocean": "Data from Transmission__1.txt Node\r\nNumber of Pixels in Spectrum: 4\r\n"
    ">>>>>Begin Spectral Data<<<<<\r\n" + rows("{},0\t{},0") + ">>>>>End Spectral Data<<<<<\r\n",
    "jcamp-dx": "##TITLE=film\n##XUNITS=NANOMETERS\n##YUNITS=TRANSMITTANCE\n##YFACTOR=0.01\n"
    "##FIRSTX=700\n##LASTX=400\n##NPOINTS=4\n"
    "##XYDATA=(X++(Y..Y))\n700H0k0T\n500D0k0\n400B0\n##END=\n",
    "lbnl-optics": "{ Units, Wavelength Units } SI Nanometers\n" + rows("{} 0.{} 0.1 0.1"),
    "igsdb-json": json.dumps(
        {
            "spectral_data": [
                {"wavelength": nm / 1000, "T": t / 100} for nm, t in zip(NM, PERCENT, strict=True)
            ]
        }
    ),
    "table": "wl;T in %\n" + rows("{};{}"),
}
SMALL_FILES = {name: text.encode() for name, text in _TEXTS.items()} | {
    "perkinelmer-sp": _sp(),
    "bruker-opus": _opus(),
    "xlsx": _xlsx(),
}
