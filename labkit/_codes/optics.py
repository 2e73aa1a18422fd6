"""Notices from processing and weighting spectra, and from picking their totals.

Where two codes share one text, `stored_as` is on the one that suits a text of unknown size.
"""

from labkit._codes.kind import Kind

_PROCESSING = {
    "absorbance-near-zero": Kind("info", "An absorbance dips below zero, within its noise."),
    "absorbance-negative": Kind(
        "caution",
        "An absorbance is negative, so T exceeds 1.",
        "Measure a new baseline.",
        stored_as=r"has a negative absorbance, so T exceeds 1 there; check the baseline\.$",
    ),
    "dark-reference-points": Kind(
        "caution",
        "The reference gave no signal at some wavelengths.",
        "Check the lamp and the detector there, or narrow the band with --range-nm.",
        stored_as=r": \d+ point\(s\) with no reference signal are left out\.$",
    ),
    "cut-to-corrections": Kind(
        "info",
        "A scan is cut to the band that its corrections cover.",
        stored_as=r" is cut to \S+ nm, which its corrections cover\.$",
    ),
    "settled-by-correction": Kind("info", "A doubt about a scan is settled by its correction."),
    "corrected-values-impossible": Kind(
        "unreliable",
        "The correction gives impossible values.",
        "Check which scans are --dark, --reference and --certificate.",
    ),
    "certificate-applied-twice": Kind(
        "unreliable",
        "A scan is multiplied by a certificate twice.",
        "Leave out --certificate, or give the scan as it was before its correction.",
    ),
    "reference-not-certified": Kind(
        "caution",
        "A reflectance is relative to its reference.",
        "Give the reference's own reflectance with --certificate.",
        stored_as=r"is relative to its reference, not absolute; add --certificate\.$",
    ),
    "certificate-on-transmittance": Kind(
        "caution",
        "A transmittance is multiplied by a reflectance standard.",
        "Leave out --certificate, unless the scan is really a reflectance.",
        stored_as=r"is labelled transmittance, yet is multiplied by a reflectance certificate\.$",
    ),
    "averaged-scans-differ": Kind(
        "caution",
        "The scans that were averaged disagree.",
        "Check that they are repeats of one sample.",
        stored_as=r"The repeats differ by [\d.]+; are .* one sample\?$",
    ),
    "repeat-has-gap": Kind("info", "A repeat counts only where it was measured."),
    "resampled-across-gap": Kind("info", "Resampled values fill a gap with a straight line."),
    "not-joined": Kind(
        "caution",
        "Scans of different geometries are not joined.",
        "Measure both bands at one angle and polarisation, or correct the labels with --angle-deg.",
    ),
    "average-band-cut": Kind(
        "info",
        "An average covers only the band that its scans share.",
        stored_as=r"The average covers only \S+ nm, which all the repeats share\.$",
    ),
    "averaged-geometries-differ": Kind(
        "caution",
        "Scans of different geometries were averaged.",
        "Average only scans of one side, angle and polarisation.",
        stored_as=r"The geometries of .* differ\.$",
    ),
    "join-mismatch": Kind(
        "caution",
        "Two joined scans disagree where they overlap.",
        "Check the reference of each.",
        stored_as=r"where they overlap\. Neither is rescaled; check their references\.$",
    ),
    # An analysis whose band holds the gap gives "data-gap" itself.
    "join-leaves-gap": Kind(
        "info",
        "Two joined scans do not meet.",
        stored_as=r"Nothing was measured over \S+ nm, between .* and .*\.$",
    ),
    "joined-angles-differ": Kind(
        "caution",
        "Two joined scans differ in their geometry.",
        "Join only scans of one geometry.",
    ),
    "no-detector-step": Kind(
        "info",
        "A scan shows no detector step, and is unchanged.",
        stored_as=r"shows no detector step above its noise, so it is unchanged\.$",
    ),
    "detector-step-removed": Kind(
        "info",
        "A detector step was removed.",
        stored_as=r": removed a step of .*, taking the short-wave detector as right\.$",
    ),
}

_WEIGHTING = {
    "solar-band-trimmed": Kind("info", "A negligible part of the solar band is missing."),
    "solar-band-short": Kind(
        "caution",
        "The data cover only part of the solar band.",
        "Measure 320-2500 nm, or compare only figures over the same band.",
    ),
    "solar-band-mostly-missing": Kind(
        "unreliable",
        "The data miss most of the solar band's power.",
        "Measure 320-2500 nm. For a figure over this band alone, state it with --range-nm.",
    ),
    "source-outside-band": Kind(
        "unreliable",
        "The band holds little of the source's power.",
        "Choose a --spectrum and a --range-nm that suit each other.",
    ),
    "data-gap": Kind(
        "caution",
        "A straight line stands in for missing data.",
        "Measure the missing wavelengths.",
        stored_as=r"has no points within \S+ nm; a straight line is assumed across the gap\.$",
    ),
    "data-mostly-gaps": Kind(
        "unreliable",
        "Most of the source's power falls in gaps in the data.",
        "Measure the missing wavelengths.",
    ),
    "weighting-summed": Kind("info", "The source's weights already hold their intervals."),
    "steps-coarse": Kind(
        "caution",
        "The scan's steps are too coarse for its shape.",
        "Measure at steps of 10 nm or less, at least where the spectrum bends.",
    ),
    "steps-far-too-coarse": Kind(
        "unreliable",
        "The scan's steps are far too coarse for its shape.",
        "Measure at steps of 10 nm or less.",
    ),
    "spike-in-figure": Kind(
        "unreliable",
        "A wild point makes up much of the figure.",
        "Remove that row, or measure again.",
    ),
    "weighted-value-past-limit": Kind(
        "caution", "A weighted value lies just outside 0 to 1.", "Check the baseline and the zero."
    ),
    "r-plus-t-above-1": Kind(
        "caution",
        "R and T add up to more than 1.",
        "If they are of one sample at one angle, check the baseline and the reference.",
    ),
    "weighted-value-impossible": Kind(
        "unreliable",
        "A weighted value lies outside 0 to 1.",
        "Check the baseline, and the unit with --y-unit.",
    ),
}

_TOTALS = {
    "parts-added": Kind("info", "A specular and a diffuse part are added."),
    "part-subtracted": Kind("info", "A specular part is a total less its diffuse part."),
    "trace-left-out": Kind("info", "A trace is not used."),
    "reflectance-is-partial": Kind(
        "unreliable",
        "A trace holds only part of the light.",
        "Give the hemispherical trace, or its specular and diffuse parts at one geometry.",
    ),
    "scale-error-unknown": Kind("info", "Only the noise is known, and not the error of scale."),
}

KINDS: dict[str, Kind] = _PROCESSING | _WEIGHTING | _TOTALS
