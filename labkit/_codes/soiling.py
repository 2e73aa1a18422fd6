"""Notices from reading campaigns, and from soiling losses and rates."""

from labkit._codes.kind import Kind

# These stay with a campaign, and the store keeps them. No two share a text, so that the text
# alone gives the code. What is left out is `info` where the rates of the rest are unbiased by it.
_FROM_A_LOG: dict[str, Kind] = {
    "log-words-left-out": Kind(
        "info",
        "Words in a column of numbers are left out.",
        stored_as=r": in '[\s\S]*', what is no number is left out: ",
    ),
    "log-date-filled-down": Kind(
        "info",
        "Rows with no date take the one above them.",
        stored_as=r": rows with no date take the one above them\.$",
    ),
    "log-undated-row": Kind(
        "info",
        "A row outside the dated ones is left out.",
        stored_as=r": line \d+ has no date and is left out\.$",
    ),
    "log-mistyped-year": Kind(
        "caution",
        "A row with a mistyped year is left out.",
        "Correct its date.",
        stored_as=r"is taken as a mistyped year, and is left out\. Correct it\.$",
    ),
    "log-distant-date": Kind(
        "caution",
        "A date far from the others sets the slopes.",
        "Check that date. Report separate seasons as separate campaigns.",
        stored_as=r"is far from the other dates, and weighs heavily on the slopes\. Check it\.$",
    ),
    "log-year-first": Kind(
        "info",
        "Short dates are read with the year first.",
        stored_as=r"are read with the year first; see --day-first\.$",
    ),
    "log-mixed-time-zones": Kind(
        "info",
        "Times of several zones are put on one clock.",
        stored_as=r" mixes time zones; all times are given in ",
    ),
    "log-remark-is-event": Kind(
        "info",
        "A remark is taken as a wash or a rain.",
        stored_as=r": in '[\s\S]*', these are taken as events: ",
    ),
    "log-remark-ignored": Kind(
        "caution",
        "A remark that mentions a wash or rain is not counted.",
        "If it happened, write 'wash' or 'rain' in an 'event' column.",
        stored_as=r"', these change nothing; use an 'event' column: ",
    ),
    "log-other-event": Kind(
        "info",
        "Events other than washes and rains change nothing.",
        stored_as=r": events other than 'wash' and 'rain' change nothing: ",
    ),
    "log-event-of-unknown-mirror": Kind(
        "caution",
        "An event names a mirror that has no readings.",
        "Spell the mirror as the readings do.",
        stored_as=r"are left out, since no mirror of that name has readings\.$",
    ),
    "log-sigma-missing": Kind(
        "info",
        "Some readings have no standard deviation.",
        stored_as=r"^Reflectance_Sigma lacks values for ",
    ),
    "log-repeats-assumed": Kind(
        "info",
        "Each sigma is taken to come from nine repeats.",
        stored_as=r"^Each sigma is taken to come from \d+ repeats unless --repeats ",
    ),
    "log-site-parameters": Kind(
        "info",
        "The site's parameters are from a workbook beside the log.",
        stored_as=r"^The nominal reflectance, and any instrument geometry, are from ",
    ),
    "log-no-single-tilt": Kind(
        "info",
        "A mirror has no single tilt, so none is used.",
        stored_as=r"(?:is missing from the Tilts sheet, so it has no tilt"
        r"|changes during the campaign, so none is used"
        r"|has no single tilt from 0° to 180° \(.*\), so none is used)\.$",
    ),
    "log-tilt-without-readings": Kind(
        "info",
        "A mirror has a tilt but no readings.",
        stored_as=r"^The Tilts sheet lists [\s\S]*, which has no readings\.$",
    ),
    "log-sheet-left-out": Kind(
        "info",
        "A sheet with nothing of a campaign in it is left out.",
        stored_as=r"(?:holds no readings, events or weather,|has no 'time' or 'mirror' heading)"
        r" and is left out\.$",
    ),
    "log-sheet-per-mirror": Kind(
        "info",
        "Each sheet is taken as one mirror.",
        stored_as=r"^The sheets .* are taken as one mirror each\.$",
    ),
    "log-sheets-joined": Kind(
        "info",
        "The readings of several sheets are taken together.",
        stored_as=r"^The readings of \d+ sheets are taken together\.$",
    ),
    "log-column-left-out": Kind(
        "info",
        "A column that is no mirror's is left out.",
        stored_as=r": (?:column \d+ has no heading|the column '[\s\S]*' is no mirror,)"
        r" and is left out\.$",
    ),
    "log-blank-readings": Kind(
        "info",
        "Blank readings are left out.",
        stored_as=r"^(?:Trailing blanks|Blank readings) are left out: ",
    ),
    "log-mirror-respelled": Kind(
        "info",
        "Names that differ only in case or punctuation are one mirror.",
        stored_as=r": read '[^\n]*' as '",
    ),
    "log-mixed-units": Kind(
        "caution",
        "Some mirrors are in fractions and others in percent.",
        "Check that each of those columns is a mirror's reflectance.",
        stored_as=r"is read as fractions, and the other mirrors as percent\.$",
    ),
    "log-readings-too-high": Kind(
        "caution",
        "Readings above 150 % are left out.",
        "Correct them in the log.",
        stored_as=r"^Readings above 150 % are left out: ",
    ),
    "log-instrument-changes": Kind(
        "caution",
        "The instrument changes, and its offset counts as dirt.",
        "Report each instrument's readings as a campaign of their own.",
        stored_as=r": a mirror is read with more than one instrument \(",
    ),
    "log-zone-assumed": Kind(
        "info",
        "Times with no zone are taken to keep the others' clock.",
        stored_as=r" states no time zone, and is taken to be in UTC\S*\.$",
    ),
    "log-zone-doubtful": Kind(
        "caution",
        "Only some times have a zone, so a rain may be misplaced.",
        "State the zone in each file, with a heading such as 'time (UTC+10)'.",
        stored_as=r"a rain or wash may fall on the wrong side of a reading\.$",
    ),
    "log-group-filled-down": Kind(
        "info",
        "A mirror with no row or sector takes the one above it.",
        stored_as=r" has no row or sector, it takes the one above\.$",
    ),
    "log-column-doubtful": Kind(
        "caution",
        "A column that does not behave like a mirror is left out.",
        "If it is a mirror, give the log the columns time, mirror and reflectance.",
        stored_as=r"' does not behave like the mirrors, and is left out\.$",
    ),
    "log-reference-soils": Kind(
        "caution",
        "A mirror named as a reference changes like the field.",
        "If it is kept clean, tick it in a 'reference' column. If not, rename it.",
        stored_as=r"changes as much as the field does, so it is taken as a field mirror\.$",
    ),
    "log-rain-daily": Kind(
        "info",
        "A day's rain that is repeated in each row counts once.",
        stored_as=r"' repeats each day's total, which is counted once\.$",
    ),
    "log-rain-total": Kind(
        "info",
        "Rain is a running total, as its heading says.",
        stored_as=r": '[^']*cum[^']*' is read as a running total\.$"
        r"|' is a running total, as its heading says\.$",
    ),
    "log-rain-total-guessed": Kind(
        "caution",
        "Rain is guessed to be a running total.",
        "If it is one, head it 'cumulative rain'. If not, add a row of 0 after a rain.",
        stored_as=r": '(?![^']*cum)[\s\S]*' is read as a running total\.$",
    ),
    "log-rain-steps-uneven": Kind(
        "caution",
        "Rain rates at uneven steps give the wrong amounts.",
        "Give the rain in mm since the row before, headed 'rain_mm'.",
        stored_as=r"is a rate at uneven steps, so the amounts of rain may be far off\.$",
    ),
}

_FROM_RATES: dict[str, Kind] = {
    "implausible-readings": Kind(
        "caution", "Readings outside 5-105 % are left out.", "Correct them in the log."
    ),
    "readings-averaged": Kind("info", "Readings minutes apart are averaged as repeats."),
    "readings-disagree": Kind(
        "caution",
        "Repeated readings differ by over 3 points.",
        "Check them for a slip, an unlogged wash, or two mirrors under one name.",
    ),
    "reading-slips": Kind(
        "caution", "Readings that look like slips are left out.", "Correct them in the log."
    ),
    "sudden-drop": Kind(
        "caution",
        "A drop of over 15 points counts as soiling.",
        "Check that reading, and correct it if it is a slip.",
    ),
    "nominal-below-readings": Kind(
        "caution",
        "The mirrors read above their stated clean reflectance.",
        "Check --clean-reflectance, and the reflectometer's calibration.",
    ),
    "dirty-start": Kind("info", "A mirror began dirty, so a cleaner value is its reference."),
    "possible-dirty-start": Kind(
        "caution",
        "A mirror may have begun dirty, and so seem too clean.",
        "Give a clean mirror's reflectance with --clean-reflectance.",
    ),
    "read-before-wash": Kind("info", "A reading at the time of a wash was taken before it."),
    "small-common-rise": Kind("info", "The mirrors rose a little, with no cleaning on record."),
    "large-common-rise": Kind(
        "caution",
        "Unexplained rises undo much of the loss.",
        "Log any wash or rain at those times, and check the instrument.",
    ),
    "rainy-steps-left-out": Kind("info", "Steps with rain are left out of the rates."),
    "rain-is-idle": Kind("info", "Light rain cleans nothing here, and counts as dry weather."),
    "passing-dips": Kind("info", "Readings that dipped and recovered are left out."),
    "last-reading-low": Kind(
        "caution",
        "The latest readings are low, from dew or from a dust storm.",
        "Read the mirrors again when they are dry.",
    ),
    "many-passing-dips": Kind(
        "caution",
        "Over a quarter of the readings are passing dips.",
        "Read the mirrors when they are dry, and at the same spots.",
    ),
    "unlogged-cleaning": Kind(
        "caution",
        "The rate rests on cleanings that nobody logged.",
        "Log every wash and rain from now on.",
    ),
    "instrument-offset-removed": Kind("info", "An offset between instruments is taken off."),
    "instrument-offset-unknown": Kind(
        "caution",
        "The offset between two instruments is not known.",
        "Read a few mirrors with both instruments on one day.",
    ),
    "reference-drift-removed": Kind("info", "A reference mirror's drift is taken off the others."),
    "reference-drifts-far": Kind(
        "unreliable",
        "The reference mirror changes by more than an instrument drifts.",
        "Check that it is kept clean. If it stands in the field, give it another name.",
    ),
    "lone-rise": Kind(
        "caution",
        "A mirror rose with no cleaning on record.",
        "If it was washed, log that. If not, check the reading.",
    ),
    "too-few-readings": Kind(
        "unreliable",
        "There are too few readings for any soiling rate.",
        "Read a mirror at least twice, and better five times, between two cleanings.",
    ),
    "mirror-without-rate": Kind("info", "A mirror has too few readings for a rate of its own."),
    "rate-from-two-readings": Kind(
        "caution",
        "A rate rests on two readings, and has no interval.",
        "Take more readings between cleanings.",
    ),
    "slight-dry-gain": Kind("info", "A mirror gained no more than a reflectometer can drift."),
    "dry-gain": Kind(
        "caution",
        "A mirror gained reflectance while dry.",
        "Look for an unlogged cleaning, and check the instrument for drift.",
    ),
    "typical-dry-gain": Kind(
        "unreliable",
        "The typical mirror gained reflectance while dry.",
        "Log any missing wash or rain, and check the dates and the instrument.",
    ),
    "rate-not-steady": Kind(
        "caution",
        "The soiling is not steady, so no one rate describes it.",
        "For washing, use a stretch that begins clean and lasts about one interval.",
    ),
    "uneven-dirt": Kind(
        "caution",
        "The dirt on a mirror is uneven.",
        "Read more spots, and the same ones each time.",
    ),
    "rate-interval-hidden": Kind("info", "Rounding hides the uncertainty of a mirror's own rate."),
    "mirror-tilt-unknown": Kind("info", "A mirror's tilt is not known."),
    "steeper-soils-faster": Kind(
        "caution",
        "A steep mirror soils faster than a flatter one.",
        "Check that their names and tilts are not swapped.",
    ),
    "wash-interval-too-long": Kind(
        "caution",
        "The best interval lies beyond a straight line's reach.",
        "Check --wash-cost and --energy-value-per-day, or wash by --threshold.",
    ),
    # Rain that mattered shows in the readings as a rise, which has notices of its own.
    "no-rain-record": Kind("info", "There is no record of rainfall."),
    "weather-record-short": Kind("info", "The weather record does not reach every reading."),
    "deposition-defaults": Kind("info", "The deposition model uses its usual settings."),
    "deposition-not-fitted": Kind("info", "The deposition model is not fitted."),
}

_FROM_A_PLAN: dict[str, Kind] = {
    "rate-not-settled": Kind(
        "unreliable",
        "The log cannot settle the soiling rate.",
        "Keep reading the mirrors in dry weather, and log every wash and rain.",
    ),
    "rate-is-rough": Kind(
        "caution",
        "The log gives the soiling rate only roughly.",
        "Keep reading the mirrors, and plan again when the log is longer.",
    ),
    "cleanings-may-be-hidden": Kind(
        "caution",
        "Cleanings that nobody logged may hide some of the soiling.",
        "Log every wash and rain, and read the mirrors more often.",
    ),
    "mirrors-stop": Kind("info", "A few mirrors are no longer read."),
    "many-mirrors-stop": Kind(
        "caution",
        "Many mirrors are no longer read, so the rest may not stand for the field.",
        "Read all the mirrors at the next visit.",
    ),
    "mirror-stays-clean": Kind(
        "caution",
        "A mirror that stays clean is counted as part of the field.",
        "If it is a reference, name it so. If it is washed more often, leave it out.",
    ),
    "rate-is-seasonal": Kind(
        "caution",
        "The soiling rate changes with the season.",
        "Wash more often in the dusty months, and less often in the others.",
    ),
    "plan-for-flattest": Kind("info", "The plan is for the flattest tilt that was measured."),
    "plan-tilt-not-measured": Kind(
        "caution",
        "No mirror was read at the tilt that is planned for.",
        "Set a mirror at that tilt, and log each mirror's tilt.",
    ),
    "soiling-saturates": Kind("info", "A dirty mirror soils more slowly than a clean one."),
    "clean-level-falls": Kind(
        "caution",
        "Washing no longer restores the mirrors.",
        "Check the washing method and the mirrors' surface, and recalibrate the reflectometer.",
    ),
    "readings-converted": Kind("info", "The readings are converted to the loss of sunlight."),
    "readings-not-converted": Kind("info", "The readings are not converted to sunlight."),
    "conversion-in-doubt": Kind(
        "caution",
        "The conversion from readings to sunlight is in doubt.",
        "Scan a soiled sample over the whole solar band, and at the field's angles.",
    ),
}

_FROM_SCANS: dict[str, Kind] = {
    "loss-scale-taken-as-shared": Kind("info", "An unknown error of scale is taken to cancel."),
    "pair-scales-differ": Kind(
        "caution",
        "The clean and soiled scans may be on different scales.",
        "Correct both in the same way, or neither.",
    ),
    "pair-wrong-collection": Kind(
        "unreliable",
        "A scan is used as a kind that it is not.",
        "Check which scans are given as specular, and which as hemispherical.",
    ),
    "loss-of-transmission": Kind("info", "The loss is one of transmission."),
    "pair-angles-differ": Kind(
        "caution",
        "The clean and soiled scans differ slightly in geometry.",
        "Scan both at one angle and polarisation.",
    ),
    "pair-geometries-differ": Kind(
        "unreliable",
        "The clean and soiled scans differ in geometry.",
        "Pair scans of the same angle, acceptance, polarisation and side.",
    ),
    "soiled-slightly-brighter": Kind(
        "caution",
        "The soiled scan is a little brighter than the clean one.",
        "Check their order and the reference, or raise --repeatability.",
    ),
    "soiled-brighter": Kind(
        "unreliable",
        "The soiled scan is brighter than the clean one.",
        "Check that they are not swapped, and that the reference was clean.",
    ),
    "spots-averaged": Kind("info", "Scans at one angle are averaged as repeats."),
    "spots-without-angle": Kind(
        "caution",
        "Scans that state no angle are averaged as repeats.",
        "State their angles with --angle-deg or --angles-deg.",
    ),
    "loss-polarisation": Kind("info", "The loss is for the stated polarisation."),
    "loss-one-polarisation": Kind(
        "caution",
        "A loss is for one polarisation, and sunlight has both.",
        "Add the scans of the other polarisation.",
    ),
    "share-at-limit": Kind("info", "The scattering share is 0 or 1, within its noise."),
    "share-impossible": Kind(
        "unreliable",
        "The specular and hemispherical losses do not agree.",
        "Check that the pairs are not swapped, and scan the same spot in both.",
    ),
    "share-near-normal": Kind("info", "The scattering share joins two near-normal angles."),
    "share-angles-differ": Kind(
        "caution",
        "The scattering share joins losses at different angles.",
        "Add a specular pair at about the sphere's angle.",
    ),
    "no-scattering-share": Kind("info", "The loss is too small to split."),
    "pair-without-angle": Kind(
        "caution", "Some pairs state no angle.", "Give the angles with --angles-deg."
    ),
    "angle-model-misses": Kind(
        "caution",
        "No angle model describes the losses.",
        "Use the measured losses, not the predictions, and scan the same spot at each angle.",
    ),
    "coupon-scan-unpaired": Kind(
        "caution",
        "An exposed scan has no clean one, and is left out.",
        "Add a day-0 scan of the same geometry.",
    ),
    "coupon-borrows-clean": Kind(
        "caution",
        "A coupon is set against another coupon's clean scan.",
        "Add its own clean scan with `labkit soiling add-scans` and --days 0.",
    ),
    "coupon-taken-as-specular": Kind(
        "caution",
        "Scans that state no geometry are taken as specular.",
        "Import them with --collection.",
    ),
}

KINDS: dict[str, Kind] = _FROM_A_LOG | _FROM_RATES | _FROM_A_PLAN | _FROM_SCANS
