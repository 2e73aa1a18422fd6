"""Notices from reading a file of spectra or of n,k."""

from labkit._codes.kind import Kind

# One text tells of values outside 0-100 %, however far outside. An old store does not say how many
# were far, so its text is judged by the lowest and highest value that it quotes: noise if both are
# within 1 point of the range, impossible if either is 50 points outside, and otherwise a caution.
_OUTSIDE = r"lie outside 0-100 % \(the values run from "
_BOTH_NEAR = r"(?:\d\S*|-0(?:\.\d+)?|-\S+e-\d+) to (?:-\S+|(?:\d\d?|100)(?:\.\d+)?|\S+e-\d+) %"
_LOWEST_FAR = r"-(?:(?:[5-9]\d|\d{3,})(?:\.\d+)?|\S+e\+\d+) to "
_HIGHEST_FAR = r"\S+ to (?:(?:1[5-9]\d|[2-9]\d\d|\d{4,})(?:\.\d+)?|\d\S*e\+\d+) %"

_DAMAGE = {
    "cut-short": Kind(
        "caution",
        "A file does not hold the points that it declares.",
        "Export it again.",
        stored_as=r"declares \d+ points but holds \d+; the file may be cut short or damaged\.$",
    ),
    "opus-blocks-damaged": Kind(
        "caution",
        "Part of an OPUS file is cut short or damaged.",
        "Copy or export it again.",
        stored_as=r": some of its blocks are cut short or damaged\.$",
    ),
    "cary-trailer-incomplete": Kind(
        "caution",
        "A Cary file has lost the angles of its traces.",
        "Export it again, or give the angle with --angle-deg.",
        stored_as=r": its trailer is incomplete, so no angles are read from it\.$",
    ),
    "jcamp-end-missing": Kind(
        "caution",
        "A JCAMP-DX file stops before its closing line.",
        "Copy or export it again.",
        stored_as=r"lacks its closing ##END=, so its last value may be cut short\.$",
    ),
    "jcamp-scale-in-doubt": Kind(
        "caution",
        "A JCAMP-DX file's values disagree with its header.",
        "Compare them with the instrument's own plot, or export the file as CSV.",
        stored_as=r"but ##FIRSTY says \S+; check ##YFACTOR\.$",
    ),
    "value-column-unreadable": Kind(
        "caution",
        "A column of R, T or A cannot be read, and is left out.",
        "Check that its cells are plain numbers, with one kind of separator between them.",
    ),
    "export-edited": Kind(
        "info",
        "An export was edited, and is read as a plain table.",
        stored_as=r"was edited after its export, so only its column headings are used\.$",
    ),
}

_UNITS = {
    "x-unit-inferred": Kind(
        "info",
        "The wavelength unit is taken from the range.",
        stored_as=r"gives no wavelength unit; \S+ to \S+ is read as \S+ \(see --x-unit\)\.$",
    ),
    "x-unit-in-doubt": Kind(
        "caution",
        "An axis is read as wavenumbers, but may be in nm.",
        "Say which with --x-unit.",
    ),
    "x-range-implausible": Kind(
        "unreliable",
        "The wavelengths are far from any solar or thermal band.",
        "Correct the unit in the file's heading, or give it with --x-unit.",
        stored_as=r"is far from any solar or thermal band; check the unit\.$",
    ),
    "y-unit-inferred": Kind(
        "info",
        "The unit of the values is taken from their range.",
        stored_as=r"gives no unit for its values; \S+ to \S+ is read as \w+ \(see --y-unit\)\.$",
    ),
    "y-unit-in-doubt": Kind(
        "unreliable",
        "Values are read as percent, but may be fractions.",
        "Say which with --y-unit.",
    ),
    "y-unit-from-title": Kind(
        "info",
        "The quantity and unit are taken from a file's first line.",
        stored_as=r"names no unit; going by its first line it is read as [a-z ]+\.$",
    ),
    "file-overrules-flag": Kind(
        "caution",
        "A file contradicts a flag, and the file is followed.",
        "If the file names the wrong quantity, add --relabel; if the wrong unit, correct its "
        "heading. Otherwise leave the flag out.",
        stored_as=(
            r"(?:states \S+, so --\S+ \S+ is not applied to it"
            r"|so it is not absorbance; --quantity is not applied)\.$"
        ),
    ),
    "quantity-relabelled": Kind("info", "A trace is relabelled, against what its file states."),
    "curve-unit-unknown": Kind(
        "caution",
        "A curve's unit cannot be told, so it is left out.",
        "Give the unit in its heading, or with --y-unit.",
    ),
    "headings-unmatched": Kind(
        "caution",
        "A table's headings cannot be matched to its columns.",
        "Give each column one heading, and part them with tabs or semicolons.",
    ),
    "kept-as-absorbance": Kind(
        "info",
        "A trace is kept as absorbance.",
        stored_as=r"is kept as absorbance; --to-transmittance converts it\.$",
    ),
    "thickness-in-inches": Kind(
        "info",
        "A thickness is read as inches.",
        stored_as=r"is in IP units, so its thickness is read as inches\.$",
    ),
    "labels-read-as-angles": Kind(
        "info",
        "Column labels are read as angles of incidence.",
        stored_as=r": the column labels are read as angles of incidence in degrees\.$",
    ),
}

# Leaving something out changes no value. An analysis says so itself if that leaves a gap.
_LEFT_OUT = {
    "incomplete-rows-left-out": Kind(
        "info",
        "Rows that lack a number are left out.",
        stored_as=r"row\(s\) lack (?:a wavelength or a value|n or k) and are left out\.$",
    ),
    "stray-line-left-out": Kind(
        "info",
        "Numbers outside the table are left out.",
        stored_as=r": line \d+ has numbers outside the table; it is left out\.$",
    ),
    "table-column-left-out": Kind(
        "info",
        "A column that holds no spectrum is left out.",
        stored_as=r": the column '.*' (?:holds no numbers|is no spectrum) and is left out\.$",
    ),
    "unitless-column-left-out": Kind("info", "A column of no quantity and no unit is left out."),
    "missing-value-mark": Kind("info", "A number that marks a missing value is read as a gap."),
    "empty-trace-left-out": Kind(
        "info",
        "A trace with no points is left out.",
        stored_as=r"holds no points and is left out\.$",
    ),
    "worksheet-left-out": Kind(
        "info",
        "A sheet with no table of numbers is left out.",
        stored_as=r"holds no table of numbers and is left out\.$",
    ),
    "sigma-column-left-out": Kind(
        "info",
        "A column of uncertainties cannot be used.",
        stored_as=(
            r"(?:some uncertainties are missing or negative, so none is used"
            r"|matches no curve in name and unit, and is left out)\.$"
        ),
    ),
}

_VALUES = {
    "raw-signal": Kind(
        "caution",
        "A trace is a raw signal, not R or T.",
        "Correct it with --reference and --dark.",
        stored_as=r"is a raw signal, not R or T; correct it with --reference and --dark\.$",
    ),
    "labelled-relative": Kind(
        "caution",
        "A trace is relative to a reference, not absolute.",
        "Multiply it by the values of its reference with --certificate.",
        stored_as=r"is labelled as relative to a reference, so it is no absolute R or T\.$",
    ),
    "relative-above-100": Kind("info", "A trace that is relative to a reference exceeds 100 %."),
    "noise-outside-0-100": Kind(
        "info",
        "Noise takes some values outside 0-100 %.",
        stored_as=_OUTSIDE + _BOTH_NEAR,
    ),
    "values-outside-0-100": Kind(
        "caution",
        "Values lie outside 0-100 % by more than noise.",
        "Check the baseline and the zero, and measure again if either has drifted.",
        stored_as=rf"{_OUTSIDE}(?!{_BOTH_NEAR}|{_LOWEST_FAR}|{_HIGHEST_FAR})",
    ),
    "values-drop-out": Kind(
        "caution",
        "Zeros may stand for readings that are missing.",
        "If they do, empty those cells, or choose a band without them with --range-nm.",
    ),
    "values-far-outside-0-100": Kind(
        "unreliable",
        "A trace holds values that no R or T can have.",
        "Check the file's unit and the baseline, and measure again.",
        stored_as=rf"{_OUTSIDE}(?:{_LOWEST_FAR}|{_HIGHEST_FAR})",
    ),
    "wavelengths-sorted": Kind(
        "info",
        "The rows are sorted by wavelength.",
        stored_as=r": the wavelengths are not in order, so the rows are sorted\.$",
    ),
    "wavelengths-repeated": Kind(
        "info",
        "Rows that share a wavelength are averaged.",
        stored_as=r"repeats \d+ wavelength\(s\); all rows are kept, and analyses average them\.$",
    ),
    "curves-stacked": Kind(
        "unreliable",
        "One column seems to hold several different curves.",
        "Give each curve its own column or file.",
    ),
}

_SAMPLES = {
    "diffusing-product": Kind(
        "info",
        "A sample diffuses light.",
        stored_as=r"is a diffusing product; n,k and fits assume a specular one\.$",
    ),
    "not-single-pane": Kind(
        "info",
        "A sample is no single pane.",
        stored_as=r"is of type .*, not a single pane\.$",
    ),
    "coated-side-not-understood": Kind(
        "info",
        "A file's word for the coated side is not understood.",
        stored_as=r": the coated side '.*' is not understood; see --coated-side\.$",
    ),
    "no-k-column": Kind(
        "info",
        "A table of n without k is taken as lossless.",
        stored_as=r"has no column of k, so it is taken as lossless\.$",
    ),
}

KINDS: dict[str, Kind] = _DAMAGE | _UNITS | _LEFT_OUT | _VALUES | _SAMPLES
