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
    "residuals-structured": Kind(
        "caution",
        "The standard errors are too hopeful.",
        "Multiply them by at least the factor that the notice gives.",
    ),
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
    "fit-omits-diffuse": Kind("info", "The diffuse traces are faint, and are left out."),
    "fit-omits-strong-diffuse": Kind(
        "caution",
        "The sample scatters, and the model does not.",
        "Take the parameters as effective values: scattered light is fitted as absorbed.",
    ),
    "fit-unweighted": Kind("info", "All points are weighted equally."),
    "fit-shares-geometry": Kind(
        "caution",
        "Spectra of one geometry are fitted as one sample.",
        "Combine repeats with --average. Otherwise see --each, --side and --angle-deg.",
    ),
}
