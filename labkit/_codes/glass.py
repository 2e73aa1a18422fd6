"""Notices from glass, mirrors and materials."""

from labkit._codes.kind import Kind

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
    "pane-opaque-no-n": Kind("info", "Where a strong band makes the pane opaque, no n is given."),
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
    "index-below-any-glass": Kind(
        "unreliable",
        "The index is below that of any dense solid.",
        "Check that R holds both faces' reflections. For a coated pane, use `labkit fit`.",
    ),
    "index-not-normal": Kind(
        "unreliable",
        "The index does not follow the normal dispersion of a bare pane.",
        "For a coated pane, use `labkit fit`. If it is bare, clean it and measure a new baseline.",
    ),
    "index-bends": Kind(
        "caution",
        "The index bends away from the normal dispersion of a bare pane.",
        "Check that the pane is bare and clean, and measure a new baseline.",
    ),
    "pane-not-checked": Kind("info", "Too few points are clear to check that the pane is bare."),
    "pane-n-scatters": Kind(
        "caution",
        "The index scatters by far more than its uncertainty.",
        "State the real noise with --sigma-r, or scan in finer steps to look for fringes.",
    ),
    "pane-n-steps": Kind(
        "caution",
        "The index steps where the instrument changes its detector.",
        "Add --smooth for an index without the step, or measure a new baseline.",
    ),
    "pane-t-steps": Kind(
        "caution",
        "T, and so k, steps where the instrument changes its detector.",
        "Add --remove-step, or measure a new baseline.",
    ),
    "pane-step-small": Kind("info", "A detector step lies within the uncertainty."),
    "pane-step-allowed-for": Kind("info", "The smooth index allows for a detector step."),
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
    "substrate-dark": Kind(
        "caution",
        "The substrate's tabulated k makes it nearly opaque.",
        "Check its thickness and its k: a table made for thin films may list noise as k.",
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

KINDS: dict[str, Kind] = _GLASS | _MATERIALS
