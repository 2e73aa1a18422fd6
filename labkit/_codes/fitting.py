"""Notices from a fit."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {
    "poor-fit": Kind(
        "unreliable",
        "The model does not describe the data.",
        "Try another model or template, and check the substrate and the coated side.",
    ),
    "model-from-unreliable-fit": Kind(
        "unreliable",
        "The model comes from an unreliable fit.",
        "Fit it again. If you have put it right, delete the UNRELIABLE line in its file.",
    ),
    "rough-fit": Kind(
        "caution",
        "The model describes the data only roughly.",
        "Take its parameters as approximate, or try a model with another layer.",
    ),
    "fit-at-bound": Kind(
        "caution",
        "A fitted parameter is at its bound.",
        "Widen the bound if that is physical, or fix the parameter.",
    ),
    "fit-undetermined": Kind(
        "caution",
        "The data do not determine a parameter.",
        "Fix it in the model, or add spectra.",
    ),
    "residuals-slightly-structured": Kind("info", "The standard errors are a little too hopeful."),
    "residuals-structured": Kind("info", "The standard errors are too hopeful; go by the ranges."),
    "fit-errors-scaled": Kind("info", "The standard errors are scaled up to the residuals."),
    "fit-not-converged": Kind(
        "caution", "The fit did not settle.", "Fix one of the parameters that trade off."
    ),
    "fit-has-rivals": Kind(
        "caution", "Other parameters fit about as well.", "Add spectra, or narrow the bounds."
    ),
    "fit-thickness-ambiguous": Kind(
        "unreliable",
        "A coating of quite another thickness fits as well.",
        "Add spectra, widen the band, or narrow the bounds.",
    ),
    "fit-of-diffuser": Kind(
        "caution",
        "The sample diffuses light, and the model does not.",
        "Take the parameters as effective values, or measure the coating on clear glass.",
    ),
    "fit-of-plies": Kind(
        "caution",
        "The sample is no single pane, and the model has one.",
        "Take the parameters as effective values, or measure the coated ply alone.",
    ),
    "fit-substrate-differs": Kind(
        "caution",
        "The model's substrate and the sample differ in thickness.",
        "Give the right one with --thickness-mm.",
    ),
    "fit-substrate-has-no-back": Kind(
        "caution",
        "The model's T leaves out the substrate's back face.",
        "For a real pane, add --thickness-mm.",
    ),
    "fit-coated-side-differs": Kind(
        "caution",
        "The model and the sample are coated on different sides.",
        "Change the model, or state --coated-side.",
    ),
    # The wrong side shows itself as a poor fit.
    "fit-coated-side-assumed": Kind("info", "The coating is taken to be where the model has it."),
    "fit-band-of-model": Kind("info", "Only the band that the model suits is fitted."),
    "fit-band-of-materials": Kind("info", "Only the band of the model's materials is fitted."),
    "fit-t-may-be-relative": Kind(
        "caution",
        "T may be relative to the bare substrate.",
        "If it is, add --relative-to-substrate.",
    ),
    "fit-thickness-assumed": Kind(
        "info", "The glass's thickness is assumed, which only scales its tint."
    ),
    "fit-omits-infrared": Kind("info", "Infrared data are left out of the fit."),
    "fit-coated-side-found": Kind("info", "The coated side was found by trying both."),
    "fit-of-noisy-data": Kind(
        "caution",
        "The data are too noisy to test the model.",
        "Scan more slowly, or average repeats.",
    ),
    "fit-thickness-open": Kind(
        "caution",
        "The data do not determine a main layer's thickness.",
        "Quote its range. The bare pane, or scans at a second angle, would narrow it.",
    ),
    "fit-misses-emissivity": Kind(
        "caution",
        "The model does not match the measured infrared.",
        "Quote the measured emissivity, and check that both scans are of one coated face.",
    ),
    "fit-glass-differs": Kind(
        "caution",
        "The bare pane may not be the sample's glass.",
        "Check that it is the same glass and thickness, or leave out --substrate.",
    ),
    "fit-glass-misleads": Kind(
        "unreliable",
        "The bare pane may not be the sample's glass, and it changes the structure.",
        "Leave out --substrate, so that the glass is fitted.",
    ),
    "structure-ambiguous": Kind(
        "caution",
        "The data do not settle whether the conductor is an oxide or a metal.",
        "Name the right one with --template, or add the bare pane or the infrared.",
    ),
    "structure-material-odd": Kind(
        "caution",
        "A fitted material is unlike the one that the structure names.",
        "Do not quote the thicknesses until --model or --substrate gives the real materials.",
    ),
    "structure-of-opaque": Kind(
        "unreliable",
        "The sample is opaque, so its structure cannot be found.",
        "Write a model on a semi-infinite metal, and give it with --model.",
    ),
    "structure-of-plies": Kind(
        "unreliable",
        "The sample is a laminate or has a plastic film, which the fit does not model.",
        "Measure the coated ply alone, or write a model with incoherent layers.",
    ),
    "structure-of-diffuser": Kind(
        "unreliable",
        "The sample diffuses light, which the fit does not model.",
        "Measure the coating on clear, smooth glass.",
    ),
    "structure-from-one-trace": Kind(
        "unreliable",
        "One trace cannot tell a heat mirror's structure.",
        "Add T or an R, or give a --template and a --substrate.",
    ),
    "structure-lacks-trace": Kind(
        "caution",
        "The structure rests on fewer than three traces.",
        "Measure T, and R from both sides.",
    ),
    "structure-from-narrow-band": Kind(
        "caution", "The structure rests on a narrow band.", "Measure all of 380-2500 nm."
    ),
    "structure-from-few-points": Kind(
        "caution", "The structure rests on few points.", "Measure at least every 20 nm."
    ),
    "bare-pane-thickness-assumed": Kind(
        "info", "The bare pane is taken to be as thick as the sample."
    ),
    "fit-unweighted": Kind("info", "All points are weighted equally."),
    "fit-shares-geometry": Kind(
        "caution",
        "Spectra of one geometry are fitted as one sample.",
        "Combine repeats with --average. Otherwise see --each, --side and --angle-deg.",
    ),
}
