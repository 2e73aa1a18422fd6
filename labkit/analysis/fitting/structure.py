"""Finding a coating's structure: every candidate is fitted, and the simplest that will do wins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from labkit.analysis.fitting.candidates import BAND_NM, all_candidates
from labkit.analysis.fitting.choosing import GAIN_FACTOR, Attempt, choose
from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.misfit import ORDINARY_ACCURACY, shows_polymer
from labkit.analysis.fitting.result import FitResult, Tried
from labkit.analysis.fitting.run import concluded
from labkit.analysis.fitting.sample_doubts import (
    coverage_warnings,
    material_warnings,
    product_warnings,
)
from labkit.analysis.fitting.solving import (
    Settings,
    Solved,
    TooFewPointsError,
    is_side_assumed,
    polished,
    solve,
    with_side_found,
)
from labkit.analysis.float_glass import carried_into_infrared
from labkit.analysis.layers import Substrate
from labkit.analysis.library import as_material
from labkit.analysis.materials import Material, MaterialLike
from labkit.analysis.model import Model, with_fixed
from labkit.analysis.parameters import Free
from labkit.analysis.sample import agreed_coated_side, agreed_thickness_mm
from labkit.errors import InputError
from labkit.notices import Notice, without_code
from labkit.spectrum import Band, Progress, Spectrum, no_progress, overlap

_UNKNOWN_PANE_MM = Free(4.0, 0.5, 25.0)
_PANE_TOLERANCE = 0.1  # Of a nominal thickness.
# The structure finder judges these matters itself.
_REPLACED_CODES = ("fit-of-plies", "fit-of-diffuser", "fit-coated-side-differs")


def _on_given_glass(model: Model, glass: Material, thickness_mm: float | None) -> Model:
    thickness: float | None = _UNKNOWN_PANE_MM if thickness_mm is None else thickness_mm
    if thickness_mm is not None and not model.parts:  # A fit needs something to vary.
        slack_mm = _PANE_TOLERANCE * thickness_mm
        thickness = Free(thickness_mm, thickness_mm - slack_mm, thickness_mm + slack_mm)
    substrate = Substrate(material=carried_into_infrared(glass), thickness_mm=thickness)
    return replace(model, substrate=substrate)


def _attempts(
    spectra: Sequence[Spectrum], glass: Material | None, settings: Settings, progress: Progress
) -> list[Attempt]:
    """Each candidate that the scans allow, on each face that may be coated."""
    stated_side = agreed_coated_side(spectra, settings.coated_side)
    if stated_side in ("both", "neither"):  # A buried or doubled coating may be nearer either.
        spectra = [replace(each, sample=replace(each.sample, coated_side=None)) for each in spectra]
        settings = replace(settings, coated_side=None)
    candidates = all_candidates()
    if stated_side in ("front", "back"):
        candidates = [each for each in candidates if not each.model.back_layers]
    if glass is not None:
        thickness_mm = agreed_thickness_mm(spectra, settings.thickness_mm)
        settings = replace(settings, thickness_mm=None)
        spectra = [
            replace(each, sample=replace(each.sample, thickness_mm=None)) for each in spectra
        ]
        candidates = [
            each._replace(model=_on_given_glass(each.model, glass, thickness_mm))
            for each in candidates
        ]
    attempts = []
    for done, candidate in enumerate(candidates):
        progress("Trying structures", done, len(candidates))
        front = solve(candidate.model, spectra, settings, no_progress)
        if is_side_assumed(front):
            back = solve(
                candidate.model, spectra, replace(settings, coated_side="back"), no_progress
            )
            attempts.append(Attempt(candidate, "front", with_side_found(front, "front", back)))
            attempts.append(Attempt(candidate, "back", with_side_found(back, "back", front)))
        else:
            attempts.append(Attempt(candidate, None, front))
    progress("Trying structures", len(candidates), len(candidates))
    return attempts


def _glass_warnings(
    chosen: Solved, spectra: Sequence[Spectrum], settings: Settings, progress: Progress
) -> list[Notice]:
    """Whether a bare pane that was given is what keeps the fit from doing better."""
    if chosen.misfit.excess <= ORDINARY_ACCURACY:
        return []
    free = choose(_attempts(spectra, None, settings, progress)).attempt
    if GAIN_FACTOR * free.solved.misfit.excess > chosen.misfit.excess:
        return []
    text = (
        f"The bare pane is a likely cause of the misfit: on it the rms is {chosen.misfit.rms:.4f}, "
        f"and on a fitted glass it is {free.solved.misfit.rms:.4f}, as {free.candidate.structure}. "
        "If the pane is right, it is the model that falls short, and a fitted glass hides that."
    )
    is_same = len(free.candidate.model.parts) == len(chosen.problem.model.parts)
    return [Notice("fit-glass-differs" if is_same else "fit-glass-misleads", text)]


def _with_only_thicknesses_free(model: Model) -> Model:
    """The materials are what they are. A design, or the next sample, varies the thicknesses."""
    if not model.parts:
        return model
    others = [name for name in model.free_parameters() if not name.endswith("thickness_nm")]
    return with_fixed(model, others)


def find_structure(
    spectra: Sequence[Spectrum],
    *,
    substrate: MaterialLike | None = None,
    range_nm: Band | None = None,
    thickness_mm: float | None = None,
    coated_side: str | None = None,
    angle_deg: float | None = None,
    measurement: Measurement | None = None,
    infrared: bool | None = None,
    profile: bool = False,
    seed: int = 0,
    progress: Progress = no_progress,
) -> FitResult:
    """Fits a pane with no model given, and says which structure it has.

    It tries bare glass, a transparent film, a conducting oxide, and one, two and three silvers.
    The result's `structure` is the simplest of them that fits nearly as well as the best.

    Parameters
    ----------
    spectra : sequence of Spectrum
        T and the R of both faces, or as many of them as were measured.
    substrate : Material, float or str, optional
        The bare glass. By default its tint is fitted along with the coating.
    range_nm, thickness_mm, coated_side, angle_deg, measurement, infrared, profile, seed, progress
        As for `fit`. The band is 380-2500 nm unless it is given.
    """
    settings = Settings(
        range_nm=range_nm,
        thickness_mm=thickness_mm,
        coated_side=coated_side,
        angle_deg=angle_deg,
        measurement=measurement or Measurement(),
        infrared=infrared,
        local=False,
        seed=seed,
    )
    if range_nm is None and spectra:
        low_nm = min(each.range_nm[0] for each in spectra)
        high_nm = max(each.range_nm[1] for each in spectra)
        overlap([("the scans", (low_nm, high_nm)), ("the band of an automatic fit", BAND_NM)])
    glass = None if substrate is None else as_material(substrate)
    try:
        attempts = _attempts(spectra, glass, settings, progress)
    except TooFewPointsError as error:
        raise InputError(
            "There are too few points to find a structure. Measure more, or give a --template."
        ) from error
    chosen, why, ambiguity = choose(attempts)
    solved = polished(chosen.solved)
    warnings = solved.warnings
    for code in _REPLACED_CODES:
        warnings = without_code(warnings, code)
    has_polymer = shows_polymer(solved.problem, solved.minima[0].values, solved.misfit.noise)
    doubts = product_warnings(spectra, has_polymer=has_polymer)
    if glass is not None and not doubts:
        doubts += _glass_warnings(solved, spectra, settings, progress)
    doubts += ambiguity + coverage_warnings(solved.problem)
    doubts += material_warnings(solved.problem.model_at(solved.minima[0].values))
    solved = replace(solved, warnings=[*doubts, *warnings])
    result = concluded(solved, settings, profile=profile, progress=progress)
    tried = [
        Tried(
            structure=each.candidate.name,
            coated_side=each.side,
            rms=result.rms if each is chosen else each.solved.misfit.rms,
            free_parameters=len(each.solved.problem.names),
            chosen=each is chosen,
        )
        for each in attempts
    ]
    return replace(
        result,
        model=_with_only_thicknesses_free(result.model),
        # Some files hold their wavelengths in single precision.
        range_nm=(round(result.range_nm[0], 3), round(result.range_nm[1], 3)),
        structure=chosen.candidate.structure,
        candidates=tuple(tried),
        why_chosen=why,
    )
