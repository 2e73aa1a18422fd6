"""Notices from processing, weighting, emissivity, glass, mirrors and materials.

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
        "Two joined scans were measured at different angles.",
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

_EMISSIVITY = {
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
    "reflectance-is-partial": Kind(
        "unreliable",
        "The trace is only part of the reflected light.",
        "Give the hemispherical reflectance: specular plus diffuse.",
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

_GLASS = {
    "transmittances-averaged": Kind("info", "T is the mean of two scans."),
    "angle-overridden": Kind("info", "The angle that was given replaces the file's."),
    "angle-taken-as-normal": Kind("info", "No angle of incidence is stated, so 0° is assumed."),
    "samples-differ": Kind(
        "caution",
        "Scans of different samples are taken as one.",
        "Check the list. If they are of one sample, give them one name.",
    ),
    "transmittances-disagree": Kind(
        "caution",
        "The two transmittances that were averaged disagree.",
        "Give only the one that belongs to this pane.",
    ),
    "glass-band-cut": Kind("info", "n,k are given only where R and T overlap."),
    "glass-sigmas-assumed": Kind("info", "The uncertainties rest on typical values."),
    "k-below-noise": Kind("info", "At some wavelengths k is too small to measure."),
    "pane-amplifies": Kind(
        "caution",
        "R + T exceeds 1 by more than its uncertainty.",
        "Check the baseline and the reference.",
    ),
    "pane-opaque-in-places": Kind("info", "Where the pane is opaque, k is only a lower bound."),
    "pane-opaque-n-in-doubt": Kind(
        "caution",
        "Where the pane is opaque, R alone may not give n.",
        "Use n,k only where the pane transmits, or measure a thinner one.",
    ),
    "pane-unsolved-in-places": Kind(
        "caution",
        "Some points have an R and T that no pane can give.",
        "Check the baseline at those wavelengths.",
    ),
    "pane-widely-unsolved": Kind(
        "unreliable",
        "Many points have an R and T that no pane can give.",
        "Check the units, and that both scans are of one bare pane.",
    ),
    "pane-faces-differ": Kind(
        "caution",
        "The pane's two faces reflect differently.",
        "Check that it is bare and clean. For a coated pane, use `labkit fit`.",
    ),
    "index-above-any-glass": Kind(
        "unreliable",
        "The index is far above that of any glass.",
        "Check that R and T are not swapped, and that the pane is bare.",
    ),
    "index-varies-too-much": Kind(
        "unreliable",
        "The index varies more than a bare pane's can.",
        "For a coated pane or a film, use `labkit fit`.",
    ),
    "pane-diffuses": Kind(
        "unreliable",
        "The sample diffuses light, so R and T do not give n,k.",
        "Measure a clear, polished piece of the same glass.",
    ),
    "pane-has-plies": Kind(
        "caution",
        "The sample is no single pane, so n,k are only effective.",
        "Use them at this thickness only, or measure one ply.",
    ),
}

_MATERIALS = {
    "library-lists-no-k": Kind(
        "info",
        "A material with no k is taken as lossless.",
        stored_as=r" lists no k, so it is taken as lossless\.$",
    ),
    "library-k-negative": Kind(
        "info",
        "A negative k in the library is taken as 0.",
        stored_as=r" lists a negative k within \S+ nm; it is taken as 0\.$",
    ),
    "k-is-lower-bound": Kind(
        "caution",
        "A material's k is only a lower bound in part of the band.",
        "Extract n,k from a thinner pane, or narrow the band with --range-nm.",
        stored_as=r": k is only a lower bound at \d+ opaque point\(s\) in ",
    ),
    "mirror-is-no-metal": Kind(
        "unreliable",
        "The mirror's backing is no metal.",
        "Check that --metal and --glass are not swapped.",
    ),
    "mirror-glass-dark": Kind(
        "caution",
        "The mirror's glass absorbs most of the light.",
        "Check its thickness and its k: a table made for thin films may list noise as k.",
    ),
}

KINDS: dict[str, Kind] = _PROCESSING | _WEIGHTING | _EMISSIVITY | _GLASS | _MATERIALS
