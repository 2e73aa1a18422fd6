"""From a scan to absolute values: the dark, the reference, the certificate, and their errors."""

from __future__ import annotations

import hashlib
import re
from dataclasses import replace

import numpy as np

from labkit.analysis.combining import made_from, with_shared_variance
from labkit.analysis.uncertainty import roughness
from labkit.analysis.weighting import BASELINE_ERROR, refuse_absorbance
from labkit.errors import InputError, require_number
from labkit.notices import Notice, without_code
from labkit.shared_error import SharedError, certificate_error
from labkit.spectrum import ABSORBED_QUANTITIES, FloatArray, Spectrum, common_band, format_band

# Below this share of its peak, a reference counts as giving no signal.
_LEAST_REFERENCE_SHARE = 1e-3

# A mirror against the darkest reference in use, a bare glass face, reads about 25.
_MOST_OVER_A_REFERENCE = 30
_MOST_BELOW_THE_DARK = 0.02
# More than this is a percentage that was typed as a share.
_LARGEST_SCALE_ERROR = 0.1


def _require_all_raw_or_none(
    sample: Spectrum, dark: Spectrum | None, reference: Spectrum | None
) -> None:
    scans = [each for each in (sample, dark, reference) if each is not None]
    is_raw = [bool(each.origin.metadata.get("raw_signal")) for each in scans]
    if any(is_raw) and (reference is None or not all(is_raw)):
        raise InputError(
            "Raw signals need a --reference, and the sample, dark and reference must all be raw. "
            "Check --y-unit."
        )


def is_certified(scan: Spectrum) -> bool:
    """Whether labkit has referred the scan to a certificate, in a capture or a correction."""
    if scan.origin.metadata.get("certificate"):
        return True
    return any(re.match(r"corrected with (.*, )?certificate ", step) for step in scan.origin.steps)


def _certificate_warnings(
    label: str, quantity: str, reference: Spectrum | None, certificate: Spectrum | None
) -> list[Notice]:
    if quantity == "reflectance" and reference is not None and certificate is None:
        text = f"{label} is relative to its reference, not absolute; add --certificate."
        return [Notice("reference-not-certified", text)]
    if quantity == "transmittance" and certificate is not None:
        text = f"{label} is labelled transmittance, yet is multiplied by a reflectance certificate."
        return [Notice("certificate-on-transmittance", text)]
    return []


def _judged_again(corrected: Spectrum, *, is_absolute: bool) -> tuple[Notice, ...]:
    """A correction settles some of the doubts that its inputs were read with."""
    settled = {"labelled-relative"} if is_absolute else set()
    if corrected.values.min() >= -BASELINE_ERROR and corrected.values.max() <= 1 + BASELINE_ERROR:
        # A mirror may well read 105 % against its standard.
        settled |= {"values-outside-0-100", "values-far-outside-0-100"}
    notices = [
        Notice("settled-by-correction", notice.text) if notice.code in settled else notice
        for notice in without_code(corrected.notices, "raw-signal")
    ]
    typical = float(np.median(corrected.values))
    highest = 1 + BASELINE_ERROR if is_absolute else _MOST_OVER_A_REFERENCE
    if not -_MOST_BELOW_THE_DARK <= typical <= highest:
        text = f"{corrected.label} is about {typical:.4g} once corrected, which is impossible."
        notices.append(Notice("corrected-values-impossible", text))
    return tuple(notices)


def _fingerprint(scan: Spectrum) -> str:
    """The same for the same numbers, whatever their file is called."""
    numbers = np.round([scan.wavelength_nm, scan.values], 9)
    return hashlib.sha256(numbers.tobytes()).hexdigest()


def _baseline_noise(
    name: str, scan: Spectrum, grid_nm: FloatArray, sensitivity: FloatArray
) -> list[SharedError]:
    """A dark or a reference scan's noise is the same in every scan that it corrects.

    Where it states none, its roughness shows it.
    """
    rows = scan.distinct()
    nodes_nm = rows.readings_nm
    if rows.own_noise is None:
        noise = np.full(len(nodes_nm), roughness(rows) or 0.0)
    else:
        noise = np.interp(nodes_nm, rows.wavelength_nm, rows.own_noise)
    if not noise.any():
        return []
    error = SharedError(
        name=f"Noise of the {name}",
        key=f"{name} {_fingerprint(scan)}",
        kind="baseline",
        wavelength_nm=nodes_nm,
        size=noise * np.interp(nodes_nm, grid_nm, sensitivity),
    )
    return [error]


def _errors_of_ratio(
    sample: Spectrum, reference: Spectrum | None, grid_nm: FloatArray, gain: FloatArray
) -> list[SharedError]:
    """The errors that the two scans came with. A relative one that they share cancels."""
    sizes: dict[str, FloatArray] = {}
    errors: dict[str, SharedError] = {}
    for sign, scan in ((1, sample), (-1, reference)):
        for error in () if scan is None else scan.shared_errors:
            size = error.size_at(grid_nm)
            if error.kind == "baseline":
                size = sign * size * gain
            elif error.kind != "unknown":
                size = sign * size
            errors[error.key] = error
            sizes[error.key] = sizes.get(error.key, 0) + size
    return [
        replace(errors[key], wavelength_nm=grid_nm, size=size)
        for key, size in sizes.items()
        if size.any()
    ]


def _error_of_certificate(certificate: Spectrum | None) -> list[SharedError]:
    """All of a certificate's uncertainty is taken as common to its wavelengths."""
    if certificate is None or certificate.sigma is None:
        return []
    rows = certificate.distinct()
    assert rows.sigma is not None
    identity = certificate.origin.sha256 or _fingerprint(certificate)
    return [certificate_error(identity, rows.wavelength_nm, rows.values, rows.sigma)]


def with_scale_error(spectrum: Spectrum, share: float) -> Spectrum:
    """`spectrum` with a further error of scale, whose standard uncertainty is `share` of the value.

    It is the instrument's, so all the spectra of one quantity that get it have it in common.
    """
    require_number("--sigma-scale", share, at_least=0, at_most=_LARGEST_SCALE_ERROR)
    refuse_absorbance(spectrum)
    stated = SharedError(
        name="Stated error of scale",
        key=f"stated for {spectrum.quantity}",
        wavelength_nm=np.ones(1),
        size=np.array([share]),
    )
    kept = [each for each in spectrum.shared_errors if each.key not in (stated.key, "unknown")]
    errors = (*kept, stated)
    sigma = with_shared_variance(
        spectrum.own_noise, errors, spectrum.wavelength_nm, spectrum.values
    )
    return spectrum.derive(f"given a scale error of {share:g}", sigma=sigma, shared_errors=errors)


def correct(
    sample: Spectrum,
    *,
    reference: Spectrum | None = None,
    dark: Spectrum | None = None,
    certificate: Spectrum | None = None,
) -> Spectrum:
    """(sample − dark) / (reference − dark) × certified, over the band that all of them cover.

    Parameters
    ----------
    sample : Spectrum
        The scan to correct: R, T or a raw signal.
    reference : Spectrum, optional
        The scan of the standard, or of the open beam. Without one, the instrument's own baseline
        is taken to have made it 1.
    dark : Spectrum, optional
        The scan with the beam blocked. Without one, it is taken as 0.
    certificate : Spectrum, optional
        The standard's true reflectance, as fractions. Without one, it is taken as 1. Its `sigma`
        becomes an error of scale, which no averaging shrinks.
    """
    corrections = {"dark": dark, "reference": reference, "certificate": certificate}
    given = {name: each for name, each in corrections.items() if each is not None}
    sources = [sample, *given.values()]
    for each in sources:
        refuse_absorbance(each)
        if each.quantity in ABSORBED_QUANTITIES:
            raise InputError(
                f"{each.label} is an {each.quantity}, and a correction is for the R or T behind "
                "it. Give that scan, or leave out --dark, --reference and --certificate."
            )
    _require_all_raw_or_none(sample, dark, reference)

    rows = sample.between(common_band(sources))
    grid_nm = rows.wavelength_nm
    zero = 0.0 if dark is None else dark.at(grid_nm)
    full = 1.0 if reference is None else reference.at(grid_nm)
    certified = 1.0 if certificate is None else certificate.at(grid_nm)
    span = np.broadcast_to(full - zero, grid_nm.shape)
    usable = span > _LEAST_REFERENCE_SHARE * np.abs(span).max()
    if not usable.any():
        raise InputError(
            "The reference is nowhere above the dark. Are --reference and --dark swapped?"
        )
    grid_nm = grid_nm[usable]
    ratio = (rows.values - zero)[usable] / span[usable]
    gain = np.broadcast_to(certified, span.shape)[usable] / span[usable]
    values = (rows.values - zero)[usable] * gain

    errors = _errors_of_ratio(sample, reference, grid_nm, gain)
    if dark is not None:
        errors += _baseline_noise("dark", dark, grid_nm, (ratio - 1) * gain)
    if reference is not None:
        errors += _baseline_noise("reference", reference, grid_nm, -ratio * gain)
    errors += _error_of_certificate(certificate)
    own_noise = None if rows.own_noise is None else rows.own_noise[usable] * gain

    quantity = sample.quantity
    if certificate is not None and quantity == "unknown":
        quantity = "reflectance"
    notes = []
    if not usable.all():
        text = f"{sample.label}: {(~usable).sum()} point(s) with no reference signal are left out."
        notes.append(Notice("dark-reference-points", text))
    if len(rows) < len(sample):
        band = format_band(rows.range_nm)
        text = f"{sample.label} is cut to {band}, which its corrections cover."
        notes.append(Notice("cut-to-corrections", text))
    if (
        certificate is not None
        and is_certified(sample)
        and not (reference and is_certified(reference))
    ):
        text = f"{sample.label} was already multiplied by a certificate, and now is again."
        notes.append(Notice("certificate-applied-twice", text))
    notes += _certificate_warnings(sample.label, quantity, reference, certificate)

    step = "corrected with " + ", ".join(f"{name} {each.label}" for name, each in given.items())
    made = made_from(
        sample,
        step,
        sources,
        notes,
        wavelength_nm=grid_nm,
        values=values,
        sigma=with_shared_variance(own_noise, errors, grid_nm, values),
        shared_errors=tuple(errors),
        quantity=quantity,
    )
    metadata = {key: value for key, value in made.origin.metadata.items() if key != "raw_signal"}
    return replace(
        made,
        origin=replace(made.origin, metadata=metadata),
        warnings=_judged_again(made, is_absolute=certificate is not None),
    )
