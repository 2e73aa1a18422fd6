"""Notices from a fit."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {
    "poor-fit": Kind(
        "unreliable",
        "The model does not describe the data.",
        "Try another model or template, and check the coated side and the band.",
    ),
}
