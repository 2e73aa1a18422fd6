"""Notices that any job can give."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {
    "uncoded": Kind(
        "caution", "An input carries a warning that labkit cannot judge.", "Read that warning."
    ),
    "file-kept": Kind("info", "A file that was in the way of an output has a backup name."),
}
