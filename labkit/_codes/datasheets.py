"""Notices from a datasheet, and from a comparison of two."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {
    "standard-band-trimmed": Kind("info", "A negligible part of the standard's band is missing."),
    "standard-band-short": Kind(
        "caution",
        "Part of the standard's band was not measured.",
        "Measure the whole band that the figure's method names.",
    ),
    "coating-judged": Kind("info", "Whether a face is coated is judged from its spectrum."),
    "coated-side-contradicted": Kind(
        "caution",
        "A face that is stated to be uncoated has a coating's emissivity.",
        "Check which face was measured, and give --coated-side.",
    ),
    "emissivity-formula-unsuited": Kind(
        "caution",
        "The standard's hemispherical emissivity does not suit this sample.",
        "Use `labkit emissivity`, which allows for a sheet that transmits.",
    ),
    "infrared-t-missing": Kind(
        "caution",
        "A sample that is not glass is taken as opaque in the infrared.",
        "Measure its infrared T too.",
    ),
    "last-ordinates-held": Kind("info", "The last ordinates of EN 12898 lie beyond the data."),
    "ordinates-held": Kind(
        "caution",
        "The infrared data end well before the 50 µm of EN 12898.",
        "Measure to 50 µm, or quote the emissivity with this limit.",
    ),
    "taken-as-absorber": Kind("info", "No T was measured, and the sample is taken as opaque."),
    "opacity-assumed": Kind(
        "caution",
        "The sample is taken as an opaque absorber, though no T was measured.",
        "If it is opaque, say so with --kind absorber. If not, give its T too.",
    ),
    "specular-estimated": Kind("info", "A mirror's solar specular reflectance is an estimate."),
    "repeatability-assumed": Kind("info", "A usual repeatability stands in for the files' own."),
    "repeatability-not-included": Kind("info", "A change's sigma is only what the scans state."),
    "compared-on-shared-band": Kind("info", "Two scans are compared where both were measured."),
    "figure-not-compared": Kind("info", "A figure that only one side has is not compared."),
    "measured-differently": Kind(
        "caution",
        "The two were not measured alike, which may itself cause a difference.",
        "Measure both in the same geometry.",
    ),
    "files-taken-together": Kind("info", "Files with like names are taken as one sample."),
    "not-a-sample": Kind("info", "A file in the folder holds no spectrum."),
    "sample-left-out": Kind(
        "caution",
        "A spectrum in the folder gave no figure.",
        "Give what it lacks, or move it out of the folder.",
    ),
}
