"""What several scans of one sample agree on, and what results say of it."""

from collections.abc import Sequence
from pathlib import PureWindowsPath

from labkit.errors import InputError, require_number
from labkit.notices import Notice, with_code
from labkit.spectrum import Spectrum

ANGLE_TAKEN_AS_NORMAL = Notice(
    "angle-taken-as-normal",
    "No angle of incidence is stated, so 0° is assumed. For a sphere add --angle-deg 8.",
)


def agreed_thickness_mm(spectra: Sequence[Spectrum], override_mm: float | None) -> float | None:
    """The override, or else the one thickness that the scans state, if any does."""
    if override_mm is not None:
        require_number("thickness_mm", override_mm, above=0)
        return override_mm
    stated = [each.sample.thickness_mm for each in spectra if each.sample.thickness_mm is not None]
    if stated and max(stated) > min(stated) * (1 + 1e-4):
        raise InputError(
            f"The scans state different thicknesses ({min(stated):g} and {max(stated):g} mm). "
            "Use scans of one sample, or settle it with --thickness-mm."
        )
    return stated[0] if stated else None


def agreed_coated_side(spectra: Sequence[Spectrum], override: str | None) -> str | None:
    """The override, or else the one coated side that the scans state, if any does."""
    if override is not None:
        return override
    stated = sorted(
        {each.sample.coated_side for each in spectra if each.sample.coated_side is not None}
    )
    if len(stated) > 1:
        raise InputError(
            f"The scans state different coated sides ({' and '.join(stated)}). "
            "Use scans of one sample, or settle it with --coated-side."
        )
    return stated[0] if stated else None


def stated_sample_name(spectrum: Spectrum) -> str:
    """The sample's name, unless it is only that of the file or the trace."""
    file_name = PureWindowsPath(spectrum.origin.source).stem  # It splits at either kind of slash.
    return "" if spectrum.sample.name in (file_name, spectrum.name) else spectrum.sample.name


def mixed_sample_warnings(spectra: Sequence[Spectrum]) -> list[Notice]:
    """For scans that an analysis takes as one sample's."""
    names = [name for name in dict.fromkeys(map(stated_sample_name, spectra)) if name]
    if len(names) <= 1:
        return []
    text = f"The scans name different samples ({', '.join(names)}), but are taken as one."
    return [Notice("samples-differ", text)]


def any_carries(spectra: Sequence[Spectrum], code: str) -> bool:
    """Whether any of the scans has a notice of this code."""
    return any(with_code(each.notices, code) for each in spectra)


def standing(verdict: str, simulated: bool) -> str:
    """For a result's repr, which must not pass off a simulation as a measurement."""
    return f"{verdict}, simulated" if simulated else verdict
