"""What several scans of one sample agree on."""

from collections.abc import Sequence

from labkit.errors import InputError, require_number
from labkit.spectrum import Spectrum


def agreed_thickness_mm(spectra: Sequence[Spectrum], override_mm: float | None) -> float | None:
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
