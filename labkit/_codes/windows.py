"""Notices from double glazing."""

from labkit._codes.kind import Kind

_GIVE_EMISSIVITY = "Add an FTIR scan of that face, or give its --emissivity."

KINDS: dict[str, Kind] = {
    "argon-in-percent": Kind("info", "A share of argon above 1 is read as a percentage."),
    "coating-exposed": Kind("info", "A coating faces the weather or the room."),
    "one-reflectance-serves": Kind("info", "An uncoated pane reflects alike from both sides."),
    "pane-opaque": Kind("info", "A pane passes no light."),
    "taken-as-bare-glass": Kind("info", "A face with no infrared data is taken as bare glass."),
    "substrate-taken-as-glass": Kind("info", "A model's substrate is glass in the infrared."),
    "infrared-from-formulas": Kind("info", "A model's formulas are carried into the infrared."),
    "pane-thickness-assumed": Kind(
        "caution",
        "A pane's thickness is assumed.",
        "Give --outer-thickness-mm or --inner-thickness-mm.",
    ),
    "gap-unusual": Kind(
        "caution",
        "The gap is far from those that the method is meant for.",
        "Check that --gap-mm is in millimetres. Sealed units have 6 to 20.",
    ),
    "unit-pane-diffuses": Kind(
        "caution",
        "A pane scatters light, and the method is for clear ones.",
        "Take the optical figures as estimates, or measure the whole unit with a sphere.",
    ),
    "pane-noisy": Kind(
        "caution", "A pane's spectrum is noisy enough to matter.", "Average several scans."
    ),
    "pane-lacks-light": Kind(
        "caution",
        "Some figures are missing, as the spectra do not cover their band.",
        "Give each pane's T and R from 300 to 2500 nm.",
    ),
    "pane-passes-infrared": Kind(
        "caution",
        "A pane passes thermal radiation, which the method treats only roughly.",
        "Take U and the solar heat gain as estimates.",
    ),
    "infrared-extrapolated": Kind(
        "caution", "A model's emissivity is extrapolated.", _GIVE_EMISSIVITY
    ),
    "model-beyond-its-band": Kind(
        "caution",
        "A model is used beyond the band that it is meant for.",
        "Give the pane's measured spectra, with the model's emissivity as --emissivity.",
    ),
    "emissivity-doubted": Kind(
        "caution",
        "A face looks like a low-e coating, but is given the emissivity of glass.",
        _GIVE_EMISSIVITY,
    ),
    "emissivity-unknown": Kind(
        "unreliable",
        "A face's emissivity is not known, so there is no U or solar heat gain.",
        "Add an FTIR scan of that face, or give its --emissivity by surface, as 2=0.04.",
    ),
    "oxide-extrapolated": Kind(
        "unreliable", "A conducting oxide's emissivity cannot be extrapolated.", _GIVE_EMISSIVITY
    ),
    "infrared-opacity-doubted": Kind(
        "unreliable",
        "A pane is taken as opaque to thermal radiation, and may not be.",
        "Give its T from 5 to 25 µm, or a substrate that is known there.",
    ),
    "coating-side-swapped": Kind(
        "unreliable",
        "A pane's spectra and its emissivities put the coating on opposite faces.",
        "Check which face is which, and give each one's --emissivity.",
    ),
    "reflectance-borrowed": Kind(
        "unreliable",
        "A coated pane has the reflectance of only one face.",
        "Measure R from both sides. U does not depend on it.",
    ),
    "pane-gives-out-light": Kind(
        "unreliable",
        "A pane's T and R add up to well over 1.",
        "Check the baseline and the reference, and that both are of one sample.",
    ),
}
