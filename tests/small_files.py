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


def ole(streams):
    """An OLE2 compound file, after Microsoft's [MS-CFB], of streams under 4096 bytes, by path."""
    free, end = 0xFFFFFFFF, 0xFFFFFFFE

    def chain(start, count):
        return [*range(start + 1, start + count), end]

    def padded(content, size, fill=b"\0"):
        return content + fill * (-len(content) % size)

    def table(numbers):
        return padded(struct.pack(f"<{len(numbers)}I", *numbers), 512, b"\xff")

    root = {"name": "Root Entry", "type": 5, "next": free, "child": free, "start": 0, "size": 0}
    entries, small, small_table = {(): root}, b"", []
    for path, content in streams.items():
        parts = tuple(path.split("/"))
        for depth in range(1, len(parts) + 1):
            if parts[:depth] not in entries:
                parent = entries[parts[: depth - 1]]
                own = {"name": parts[depth - 1], "type": 1, "next": parent["child"], "child": free}
                parent["child"] = len(entries)
                entries[parts[:depth]] = root | own
        entries[parts] |= {"type": 2, "start": len(small_table), "size": len(content)}
        small_table += chain(len(small_table), -(-len(content) // 64))
        small += padded(content, 64)

    sectors, starts = [0xFFFFFFFD], []
    for size in (128 * len(entries), 4 * len(small_table), len(small)):
        starts.append(len(sectors))
        sectors += chain(len(sectors), -(-size // 512))
    root |= {"start": starts[2], "size": len(small)}
    directory = b""
    for entry in entries.values():
        name = f"{entry['name']}\0".encode("utf-16-le")
        directory += struct.pack("<64sH2B", name, len(name), entry["type"], 1)
        directory += struct.pack("<3I36x", free, entry["next"], entry["child"])
        directory += struct.pack("<IQ", entry["start"], entry["size"])
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack("<16x5H10x", 62, 3, 0xFFFE, 9, 6)
    header += struct.pack("<9I", 1, starts[0], 0, 4096, starts[1], starts[2] - starts[1], end, 0, 0)
    body = padded(directory, 512) + table(small_table) + padded(small, 512)
    return padded(header, 512, b"\xff") + table(sectors) + body


def floats(values, kind="f"):
    return struct.pack(f"<{len(values)}{kind}", *values)


def cary_block(
    name="film", x=NM, y=PERCENT, modes=(0, 1), lines=(), kind="TContinuumStore", data_start=1028
):
    header = struct.pack("<2I4fI32x2f", 410, 149, min(x), max(x), min(y), max(y), len(x), *modes)
    body = header.ljust(data_start - 256, b"\0") + name.encode().ljust(256, b"\0")
    body += b"".join(floats(pair) for pair in zip(x, y, strict=True))
    for line in (name, "Instrument      Cary 5000", *lines):
        body += struct.pack("<I", len(line)) + line.encode()
    length = 8 + len(kind) + len(body)
    return struct.pack("<I", len(kind)) + kind.encode() + struct.pack("<I", length) + body


def cary_binary(*blocks):
    return b"\x11Varian UV-VIS-NIR".ljust(62, b"\0") + b"".join(blocks) + bytes(4)


def uvprobe_set(mode=b"Transmittance", x=NM, y=PERCENT, place=(1, 1), key=b"Measuring Mode:"):
    def text(value):
        return bytes([len(value)]) + value

    page = bytes(8) + text(b"[Instrument Properties]") + struct.pack("<I", 2)
    page += text(b"Instrument Type:") + text(b"UV-3600") + text(key) + text(mode)
    streams = {
        "DataSetHeaderInfo": text(b"Set %d" % place[1]) + struct.pack("<4xd", 44197.5),
        "MethodStorage/PageTexts2": page,
        "DataSpectrumStorage/Data/Data Header.1": struct.pack("<2I", len(x), 2),
        "DataSpectrumStorage/Data/X Data.1": floats(x, "d"),
        "DataSpectrumStorage/Data/Y Data.1": floats(y, "d"),
        "DataSpectrumStorage/DataHeader/Header Info": floats((x[0], x[-1]), "d"),
    }
    folder = "DataStorage{}/DataSetGroup/DataSet{}/".format(*place)
    return {folder + path: content for path, content in streams.items()}


def spa(codes=(3, 16), ends=(700, 400), y=PERCENT, history="", more=()):
    parts = [(2, struct.pack("<4I2f", 3, len(y), *codes, *ends)), (27, history.encode()), *more]
    parts.append((3, floats(y)))
    top = b"Spectral Data File\r\n".ljust(30, b"\0") + b"film".ljust(264, b"\0")
    top += struct.pack("<HI4x", len(parts), 86_400 * 44_196)
    body = b""
    for key, content in parts:
        top += struct.pack("<BxII6x", key, 304 + 16 * len(parts) + len(body), len(content))
        body += content
    return top + body


NM_AXIS = 0x10000103


def flat_jws(codes=(NM_AXIS, 0), axis=(700, 400, -100), y=PERCENT):
    content = bytearray(b"L~S \0\0\0\0SPECMAN".ljust(0x740, b"\0"))
    struct.pack_into("<HI3d2I", content, 0x82, 1, len(y), *axis, *codes)
    struct.pack_into("<Q", content, 0xC8, 4 * len(y))
    struct.pack_into("32s32x64s", content, 0x140, b"V-770", b"film")
    struct.pack_into("<i", content, 0x2C0, 1_609_459_200)
    return bytes(content) + floats(y)


def ole_jws(codes=(NM_AXIS, 0), y=PERCENT, scans=1, **more):
    info = struct.pack("<6I3d", 3, scans, 0, len(codes) - 1, 1, 4, 700, 400, -100)
    info += struct.pack(f"<{len(codes)}I", *codes)
    return ole({"DataInfo": info.ljust(96, b"\0"), "Y-Data": floats(y)} | more)


def galactic(subfiles=None, codes=(3, 128), flags=0, exponent=-128, axis=b"", labels=b"", points=4):
    """`subfiles` holds each one's own exponent, own count and bytes."""
    subfiles = subfiles or [(0, 0, floats(PERCENT))]
    top = struct.pack(
        "<3BbI2dI2B", flags, 0x4B, 0, exponent, points, 700, 400, len(subfiles), *codes
    )
    top = (top.ljust(218, b"\0") + labels).ljust(512, b"\0")
    return (
        top + axis + b"".join(struct.pack("<xb14xI12x", *each[:2]) + each[2] for each in subfiles)
    )


def old_galactic(flags=0, subfiles=1):
    """With an exponent of 8, a value is its whole number over 2²⁴. The upper half comes first."""
    top = struct.pack("<2Bh3f2BH4B", flags, 0x4D, 8, 4, 700, 400, 3, 128, 1994, 5, 6, 7, 8)
    values = b"".join(struct.pack("<hH", percent << 8, 0) for percent in PERCENT)
    return top.ljust(224, b"\0") + subfiles * (struct.pack("<xb30x", 8) + values)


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
    "woollam": "film\r\nnm\r\n" + rows("uT\t{}\t0\t0.{}\t0.001"),
    "table": "wl;T in %\n" + rows("{};{}"),
}
SMALL_FILES = {name: text.encode() for name, text in _TEXTS.items()} | {
    "perkinelmer-sp": _sp(),
    "bruker-opus": _opus(),
    "xlsx": _xlsx(),
    "cary-binary": cary_binary(cary_block()),
    "shimadzu-spc": ole(uvprobe_set()),
    "galactic-spc": galactic(),
    "omnic-spa": spa(),
    "jasco-jws": flat_jws(),
}
# The other layout of each format that has two.
OTHER_LAYOUTS = {"jasco-jws-ole": ole_jws(), "galactic-spc-old": old_galactic()}
