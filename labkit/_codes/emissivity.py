"""Notices from thermal emissivity."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {
    "taken-as-opaque": Kind("info", "With no infrared T, the sample is taken as opaque."),
    "transmittance-subtracted": Kind("info", "Transmitted light is not counted as emitted."),
    "transmittance-left-out": Kind(
        "unreliable",
        "The sample transmits, but is taken as opaque.",
        "Choose a band that both R and T cover, with --range-nm.",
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
        "The normal emissivity stands. For the hemispherical one, state --surface.",
    ),
    "taken-as-dielectric": Kind(
        "caution",
        "The hemispherical emissivity is good only to about 0.02.",
        "Quote the normal emissivity, or state --surface.",
    ),
    "emissivity-impossible": Kind(
        "unreliable", "An emissivity lies outside 0 to 1.", "Check the reference mirror."
    ),
    "thermal-coverage-low": Kind(
        "caution",
        "The band misses over a quarter of the emitted power.",
        "Measure a wider band, or widen it with --range-nm.",
    ),
    "thermal-coverage-poor": Kind(
        "unreliable",
        "The band misses most of the emitted power.",
        "Measure a wider band, or widen it with --range-nm.",
    ),
    "short-waves-matter": Kind(
        "caution",
        "The data below 5 µm would change the emissivity.",
        "Include them with --range-nm.",
    ),
    "short-waves-dominate": Kind(
        "unreliable",
        "The data below 5 µm would change the emissivity greatly.",
        "Include them with --range-nm.",
    ),
    "emissivity-off-normal": Kind(
        "caution",
        "The reflectance was not measured near the normal.",
        "Measure it within 15° of the normal.",
    ),
}
