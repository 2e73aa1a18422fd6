"""Notices from the readers of particular makers' formats."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {
    "other-data-left-out": Kind("info", "Data that are no sample's spectrum are left out."),
    "not-r-or-t": Kind(
        "unreliable",
        "A trace is on a scale that is not R, T or absorbance.",
        "Convert it to %R, %T or absorbance in the instrument's software, and save it again.",
    ),
    "mode-in-doubt": Kind(
        "unreliable",
        "A file says two different things of what its numbers are.",
        "Export it as CSV from the instrument's software.",
    ),
    "header-disagrees": Kind(
        "caution",
        "A file's data disagree with its own header.",
        "Compare them with the instrument's own plot, or export the file as CSV.",
    ),
    "blocks-damaged": Kind(
        "caution",
        "Part of a file is cut short or damaged, so traces may be missing.",
        "Copy or export it again.",
    ),
    "file-unfinished": Kind(
        "caution",
        "A file is cut short: it ends in padding where its data should go on.",
        "Wait until the instrument's software has finished it, or export it again.",
    ),
    "derived-trace": Kind(
        "caution",
        "A trace was computed in the instrument's software, which may have changed its scale.",
        "Use the measured trace beside it, or export this one as text, which states its unit.",
    ),
    "scan-stopped-early": Kind("info", "A scan was stopped before its planned end."),
    "dark-points-read-as-zero": Kind("info", "Invalid points in an opaque band are read as zero."),
    "ratio-from-counts": Kind("info", "A trace is computed from the counts in its file."),
}
