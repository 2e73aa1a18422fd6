"""The groups of options that say how spectra are read and processed."""

from typing import Annotated, Any

from typer import Option

from labkit.cli import options as o

_FACTS = "What the file does not say (one value, or one for each trace)"
_STEPS = "Processing, in this order"


def _fact(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=_FACTS)


def _step(name: str, text: str, metavar: str | None = None) -> Any:
    return Option(name, metavar=metavar, help=text, rich_help_panel=_STEPS)


class Labelling:
    x_unit: Annotated[str | None, _fact("UNIT", "nm, um, cm-1 or eV.")] = None
    y_unit: Annotated[
        str | None, _fact("UNIT", "fraction, percent, absorbance, or raw for counts.")
    ] = None
    quantity: Annotated[
        str | None,
        _fact(
            "Q",
            "reflectance (R), transmittance (T), absorbance, absorptance or emissivity; or as R,T.",
        ),
    ] = None
    relabel: Annotated[
        bool,
        Option(
            "--relabel",
            help="Let --quantity overrule the file, as for R taken in %T mode.",
            rich_help_panel=_FACTS,
        ),
    ] = False
    angle_deg: Annotated[str | None, _fact("DEG", "The angle of incidence.")] = None
    side: Annotated[str | None, _fact("FACE", "front or back: the face that the beam met.")] = None
    polarisation: Annotated[
        str | None, _fact("P", "s, p or unpolarised.", "--polarisation", "--polarization")
    ] = None
    collection: Annotated[str | None, _fact("KIND", "specular or hemispherical.")] = None
    db: o.Db = None


class Reading(Labelling):
    to_transmittance: Annotated[bool, _step("--to-transmittance", "Turn absorbance into T.")] = (
        False
    )
    dark: Annotated[str | None, _step("--dark", "Subtract this zero line.", "SPECTRUM")] = None
    reference: Annotated[
        str | None, _step("--reference", "Divide by this scan of the standard.", "SPECTRUM")
    ] = None
    certificate: Annotated[
        str | None,
        _step("--certificate", "Multiply by the standard's certified values.", "SPECTRUM"),
    ] = None
    sigma_scale: Annotated[
        float | None,
        _step("--sigma-scale", "The instrument's error of scale, as a share: 0.005.", "SHARE"),
    ] = None
    remove_step: Annotated[
        bool, _step("--remove-step", "Find and remove the step at a detector change.")
    ] = False
    step_at_nm: Annotated[
        float | None, _step("--step-at-nm", "Remove the step that is here.", "NM")
    ] = None
    average: Annotated[bool, _step("--average", "Average the repeats among the inputs.")] = False
    join: Annotated[bool, _step("--join", "Join bands, such as UV-VIS-NIR and FTIR.")] = False
    resample_nm: Annotated[
        float | None, _step("--resample-nm", "Interpolate onto this step.", "NM")
    ] = None
