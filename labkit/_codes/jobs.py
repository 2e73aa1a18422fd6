"""Notices that any job can give."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {
    "exported-as-fractions": Kind("info", "An export holds fractions."),
    "failed": Kind("unreliable", "There is no result.", "Put right what the error names."),
    "some-inputs-failed": Kind(
        "caution",
        "Some inputs failed, and are left out.",
        "Put right what the errors name, or leave those files out.",
    ),
    "trace-not-weighted": Kind("info", "A trace that cannot be weighted is left out."),
    "nothing-found": Kind("info", "Nothing matches."),
    "file-kept": Kind("info", "A file that was in the way of an output has a backup name."),
    "geometry-overruled": Kind(
        "caution",
        "A trace is labelled against what its file states.",
        "Check that the file is the one in error, or leave the label out.",
        stored_as=r" states (?:angle_deg|side|polarisation|collection) \S+; \S+ is used instead\.$",
    ),
    "units-not-applied": Kind(
        "info",
        "A spectrum is already in nm and fractions.",
        stored_as=r" is stored in nm and fractions, so --x-unit and --y-unit are not applied ",
    ),
    "other-quantity-uncorrected": Kind(
        "info",
        "A standard is not applied to a trace of another quantity.",
        stored_as=r" is no \w+, so it is not corrected\.$",
    ),
    "quantity-from-use": Kind("info", "An unlabelled trace is taken as what it was given for."),
    "default-metal": Kind("info", "The mirror's metal is the library's silver."),
    "default-substrate": Kind("info", "The substrate is the template's own."),
    "mirror-glass-thin": Kind(
        "caution", "The mirror's glass is implausibly thin.", "Give --thickness-mm in millimetres."
    ),
    "store-busy": Kind("info", "The store was locked, so the files are tried again."),
    "store-damaged": Kind(
        "unreliable", "The store is damaged.", "Keep a copy of it, and restore the latest backup."
    ),
    "rerun-differs": Kind(
        "caution",
        "A saved result comes out differently now.",
        "Read the differences and their causes, and save the new result if it is the right one.",
    ),
    "saved-without-verdict": Kind(
        "caution",
        "This result has warnings, and was saved with no verdict.",
        "Run it again with --rerun to get one.",
    ),
    "uncoded": Kind(
        "caution", "An input carries a warning that labkit cannot judge.", "Read that warning."
    ),
}
