"""JASCO Spectra Manager text: a header of keys and values, XYDATA, the numbers, then a footer."""

from __future__ import annotations

import re

from labkit.formats.files import SourceFile
from labkit.formats.readers.vendor import axes_of, head, iso_time, known, two_columns
from labkit.formats.traces import RawTrace


def is_jasco(source: SourceFile) -> bool:
    return all(
        re.search(rf"^{key}\b", head(source), re.MULTILINE) for key in ("TITLE", "XUNITS", "YUNITS")
    )


def read(source: SourceFile) -> list[RawTrace]:
    lines = source.text.split("\n")
    start = next((at + 1 for at, line in enumerate(lines) if line.startswith("XYDATA")), None)
    if start is None:
        raise source.error(
            "its header ends before the data begin, so it is cut short. Export it again."
        )
    # The footer's sections are headed [like this], in the PC's language.
    end = next(
        (at for at in range(start, len(lines)) if lines[at].lstrip('"').startswith(("[", "#"))),
        len(lines),
    )
    pairs = (re.split(r"[\t,;]", line, maxsplit=1) for line in (*lines[:start], *lines[end:]))
    fields = {pair[0].strip(): pair[1].strip('\t,;" ') for pair in pairs if len(pair) == 2}
    facts = axes_of(source, fields.get("XUNITS", ""), fields.get("YUNITS", ""))
    if facts["quantity"] in ("transmittance", "reflectance"):
        facts["y_unit"] = "percent"  # JASCO writes the plain words over values in percent.
    metadata = known(
        instrument=fields.get("SPECTROMETER/DATA SYSTEM") or "JASCO",
        title=fields.get("TITLE"),
        measured_at=iso_time(
            f"{fields.get('DATE')} {fields.get('TIME')}", "%y/%m/%d %H:%M:%S", "%Y/%m/%d %H:%M:%S"
        ),
        accessory=next(
            (
                value
                for key, value in fields.items()
                if re.fullmatch("(?i)accessory( name)?|付属品名", key)
            ),
            None,
        ),
    )
    count = fields.get("NPOINTS", "")
    return [
        two_columns(
            source,
            lines,
            start,
            end,
            metadata=metadata,
            declared_points=int(count) if count.isdecimal() else None,
            **facts,
        )
    ]
