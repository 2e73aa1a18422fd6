"""Notices from a capture."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {
    "single-reading": Kind(
        "info",
        "Each point was read once, so it has no uncertainty.",
        stored_as=r"^With one reading at each point there is no uncertainty; ",
    ),
    "certificate-without-sigma": Kind(
        "caution",
        "The standard's own uncertainty is not included.",
        "Add a sigma column to its certificate.",
        stored_as=r"^The certificate .* has no sigma column, so its uncertainty is not included\.$",
    ),
    "capture-stopped": Kind(
        "unreliable", "The capture did not finish.", "Finish it with --resume."
    ),
    "instrument-fault": Kind(
        "unreliable",
        "An instrument is not working.",
        "Put right what the error names, and check the bench again.",
    ),
}
