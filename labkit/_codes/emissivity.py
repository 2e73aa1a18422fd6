"""Notices from thermal emissivity."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {
    "taken-as-opaque": Kind("info", "With no infrared T, the sample is taken as opaque."),
    "transmittance-subtracted": Kind("info", "Transmitted light is not counted as emitted."),
    "transmittance-continued": Kind("info", "T is carried on beyond its measured band."),
    "thermal-band-shared": Kind("info", "The band is the one that R and T share."),
    "specular-taken-as-total": Kind("info", "The surface is taken to scatter nothing."),
    "transmittance-unlabelled": Kind(
        "caution",
        "The sample is taken as opaque, beside a curve that may be its T.",
        "If it is, add --quantity or --to-transmittance. If not, name the R with path#name.",
    ),
    "transmittance-unclaimed": Kind(
        "unreliable",
        "It is not clear which T belongs to which R.",
        "Give each sample's R and T by themselves.",
    ),
    "taken-as-conductor": Kind("info", "The surface is taken as a conductor."),
    "doubtful-conductor": Kind(
        "caution",
        "The surface is taken as a conductor, but may not be one.",
        "The normal emissivity stands. Quote the hemispherical one with its range.",
    ),
    "taken-as-dielectric": Kind("info", "The surface is taken as a smooth dielectric."),
    "doubtful-dielectric": Kind(
        "caution",
        "Normal R does not settle the hemispherical emissivity where bands are so strong.",
        "The normal emissivity stands. Quote the hemispherical one with its range.",
    ),
    "emissivity-impossible": Kind(
        "unreliable", "An emissivity lies outside 0 to 1.", "Check the reference mirror."
    ),
    "thermal-coverage-low": Kind(
        "caution",
        "What was not measured leaves the emissivity a wide range.",
        "Quote that range, or measure R and T over a wider band, with no narrower --range-nm.",
    ),
    "thermal-coverage-poor": Kind(
        "unreliable",
        "Too much of the emitted power lies where nothing was measured.",
        "Measure R and T over a wider band, with no narrower --range-nm.",
    ),
    "short-waves-matter": Kind(
        "caution",
        "The data below 5 µm would change the emissivity.",
        "Include them with --range-nm.",
    ),
    "emissivity-off-normal": Kind(
        "caution",
        "A trace was not measured near the normal.",
        "Measure it within 15° of the normal.",
    ),
}
