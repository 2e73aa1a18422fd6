"""Notices from reading a file of spectra or of n,k."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {
    "cut-short": Kind(
        "caution",
        "A file holds fewer points than it declares.",
        "Export it again.",
        stored_as=r"declares \d+ points but holds \d+; the file may be cut short or damaged\.$",
    ),
    "raw-signal": Kind(
        "caution",
        "A trace is a raw signal, not R or T.",
        "Correct it with --reference and --dark.",
        stored_as=r"is a raw signal, not R or T; correct it with --reference and --dark\.$",
    ),
    "labelled-relative": Kind(
        "caution",
        "A trace is relative to a reference, and is no absolute R or T.",
        "Multiply it by the values of its reference with --certificate.",
        stored_as=r"is labelled as relative to a reference, so it is no absolute R or T\.$",
    ),
    "diffusing-product": Kind(
        "info",
        "A sample diffuses light.",
        stored_as=r"is a diffusing product; n,k and fits assume a specular one\.$",
    ),
    "not-single-pane": Kind(
        "info", "A sample is no single pane.", stored_as=r"is of type .*, not a single pane\.$"
    ),
}
