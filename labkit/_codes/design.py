"""Notices from designs and collectors.

None is attached to a spectrum, a scan or a campaign, so none has a `stored_as`.
"""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {
    # A coating, and the conventions that it is judged by.
    "lossless-design": Kind("info", "No layer of the design absorbs in the infrared."),
    "cover-absorbs": Kind("info", "What the cover absorbs counts as lost."),
    "semi-infinite-design": Kind("info", "T is what enters a semi-infinite substrate."),
    "infrared-glass-assumed": Kind("info", "The substrate is taken as soda-lime in the infrared."),
    "high-below-low": Kind(
        "caution",
        "A mirror's high index is below its low one.",
        "The figures are those of the stack as given. Check --high and --low.",
    ),
    "design-index-below-one": Kind(
        "unreliable",
        "No transparent material has an index below 1.",
        "Check the indices.",
    ),
    "one-direction-only": Kind(
        "caution",
        "Thermal figures are for one direction only.",
        "For a real receiver, leave out --thermal.",
    ),
    "fixed-grid-step": Kind(
        "caution",
        "A fixed wavelength step may miss fringes.",
        "Leave out --step-nm.",
    ),
    "grid-nearly-converged": Kind("info", "The wavelength grid has very nearly converged."),
    "grid-not-converged": Kind(
        "caution",
        "The wavelength grid has not converged.",
        "Use fewer --pairs or --steps, or a narrower band.",
    ),
    "design-band-trimmed": Kind("info", "The thermal band holds nearly all of the radiation."),
    "design-band-short": Kind(
        "caution",
        "The thermal band misses part of the radiation.",
        "Widen --thermal-range-nm, or choose materials that are known further into the infrared.",
    ),
    "design-band-too-short": Kind(
        "unreliable",
        "The thermal band misses over a quarter of the radiation.",
        "Widen --thermal-range-nm, or choose materials that are known further into the infrared.",
    ),
    "optimum-at-edge": Kind(
        "caution",
        "A mirror's centre is at the edge of the search.",
        "A better design may lie beyond it. Try fewer --stacks, or another --seed.",
    ),
    "material-constants-varied": Kind(
        "caution",
        "The optimum rests on material constants that a coater cannot choose.",
        "Use --vary thicknesses, which keeps the materials as they are.",
    ),
    "search-range-assumed": Kind("info", "A parameter lacks a bound, so its range is assumed."),
    "optimum-at-bound": Kind("info", "The best value of a parameter is at its bound."),
    "optimum-at-assumed-bound": Kind(
        "caution",
        "The optimum is at the end of a range that was only assumed.",
        "A better design may lie beyond it. Give that parameter a min and a max in the model.",
    ),
    # Covers and absorbers.
    "semi-infinite-cover": Kind(
        "caution",
        "A cover has no back face, so its T is too high.",
        "Give the model's substrate a thickness.",
    ),
    "emitter-mostly-covered": Kind("info", "A reflectance covers most of the emitter's band."),
    "emitter-partly-covered": Kind(
        "caution",
        "A reflectance misses part of the emitter's band.",
        "Measure a wider band. The hotter the emitter, the more the short wavelengths matter.",
    ),
    "emitter-barely-covered": Kind(
        "unreliable",
        "A reflectance misses most of the emitter's band.",
        "Measure a wider band. The hotter the emitter, the more the short wavelengths matter.",
    ),
    "stagnation-partly-covered": Kind(
        "caution",
        "At stagnation, a cover's reflectance misses much of the emitter's band.",
        "Quote the stagnation temperature with its range, or measure to shorter wavelengths.",
    ),
    "solar-off-normal": Kind(
        "caution",
        "A solar property was not measured near the normal.",
        "Measure it within 15° of the normal.",
    ),
    "absorber-may-be-inverted": Kind(
        "caution",
        "An unlabelled trace is taken as R, but may be the absorptance or emissivity itself.",
        "Head its column R, Absorptance or Emissivity.",
    ),
    "front-face-taken": Kind("info", "The front is taken as the face that is in use."),
    "duller-face-taken": Kind(
        "caution",
        "The front is used, though the back reflects more.",
        "If the coating is on the back, import the file with --coated-side back.",
    ),
    "bare-face-given": Kind(
        "unreliable",
        "The reflectance is that of the uncoated face.",
        "Give the reflectance of the coated face.",
    ),
    "cover-from-two-files": Kind("info", "T and R from two files are taken as one cover."),
    "cover-from-two-samples": Kind(
        "caution",
        "A cover's T and R are of different samples.",
        "Check that both scans are of the same cover.",
    ),
    # A dish.
    "past-stagnation": Kind("info", "The receiver cannot reach that temperature."),
    "more-than-sunlight": Kind(
        "unreliable",
        "The irradiance is more than the sun gives.",
        "Give --irradiance-w-m2 before any concentration; about 900 is usual.",
    ),
    # A year at a site.
    "always-clear-sky": Kind(
        "caution",
        "With no clouds, the yearly energy is an upper bound.",
        "Give a TMY3 or EPW file with --weather.",
    ),
    "solar-two-stages": Kind("info", "Some stages have the efficiencies of Solar Two."),
    "field-losses-left-out": Kind("info", "Shading, end losses and spillage are left out."),
    "no-heat-engine": Kind(
        "unreliable",
        "The stages are too good to end in electricity.",
        "Add the power cycle with --stage, or leave out --own-stages.",
    ),
    "some-sun-at-night": Kind(
        "caution",
        "Some of the weather file's sunlight falls at night.",
        "Check the file's time zone and longitude.",
    ),
    "much-sun-at-night": Kind(
        "unreliable",
        "The weather file's clock does not match the sun.",
        "Correct the file's time zone or longitude.",
    ),
}
