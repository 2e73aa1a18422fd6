"""Notices from a capture, and from the test of a bench."""

from labkit._codes.kind import Kind

KINDS: dict[str, Kind] = {
    "single-reading": Kind(
        "info",
        "Each point was read once, so it has no uncertainty.",
        stored_as=r"^With one reading at each point there is no uncertainty; ",
    ),
    "certificate-without-sigma": Kind(
        "caution",
        "The standard's own uncertainty is not included.",
        "Add a sigma column to its certificate.",
        stored_as=r"^The certificate .* has no sigma column, so its uncertainty is not included\.$",
    ),
    "reference-not-checked": Kind(
        "caution",
        "Nothing shows that the lamp held steady.",
        "Capture with an operator, who can check the reference afterwards, or fit a monitor.",
    ),
    "lamp-drift-corrected": Kind("info", "A small drift of the lamp is taken out."),
    "lamp-drifted": Kind(
        "caution",
        "The lamp changed by over 0.5 % between the reference and its check.",
        "Let it warm up, and measure again. A monitor detector takes drift out point by point.",
    ),
    "reference-changed": Kind(
        "unreliable",
        "The reference changed by over 10 % during the scan.",
        "Check the lamp and the beam, and measure again.",
    ),
    "signal-drops-out": Kind(
        "caution",
        "The light seems to have been cut off for part of the scan.",
        "Measure those wavelengths again.",
    ),
    "reference-dim": Kind(
        "caution",
        "Stray light may matter where the lamp or the detector is weak.",
        "Measure the stray light with `labkit bench verify`, or narrow the range.",
    ),
    "detectors-agree": Kind("info", "Two detectors agree where they change."),
    "detectors-disagree": Kind(
        "caution",
        "The scan has a step where its detectors change.",
        "Check that the beam fills both alike, and that neither is near its limit.",
    ),
    "detector-step-unchecked": Kind(
        "caution",
        "The step between two detectors could not be checked.",
        "Give them bands that overlap, and a from_nm at which both have light.",
    ),
    "sphere-uncorrected": Kind(
        "caution",
        "The sphere's substitution error is not corrected.",
        "Describe the sphere under [sphere] in the bench file.",
    ),
    "sphere-correction-rough": Kind(
        "caution",
        "The sphere's geometry gives only a rough correction of T.",
        'Set substitution = "comparison" under [sphere] in the bench file.',
    ),
    "polarisation-unknown": Kind(
        "caution",
        "An oblique scan was taken in light of unknown polarisation.",
        "Fit a polariser, or fit a depolariser and set is_depolarised under [optics].",
    ),
    "capture-above-one": Kind(
        "unreliable",
        "Most of the scan is above 100 %.",
        "Measure again with --new-baseline.",
    ),
    "capture-partly-above-one": Kind(
        "caution",
        "Part of the scan is above 100 %.",
        "Measure again with --new-baseline.",
    ),
    "capture-has-no-values": Kind(
        "unreliable",
        "No point of the scan could be measured.",
        "Check the lamp, and that the detector sees this band.",
    ),
    "bench-not-verified": Kind("info", "The bench has no verification in this store."),
    "bench-verified": Kind("info", "The bench passed its last verification."),
    "bench-verified-long-ago": Kind(
        "caution",
        "The bench's last verification is over a year old.",
        "Run `labkit bench verify` again.",
    ),
    "bench-failed-before": Kind(
        "caution",
        "The bench failed its last verification.",
        "Mend what its report names, and run `labkit bench verify` again.",
    ),
    "filters-do-not-block": Kind(
        "caution",
        "An order-sorting filter does not block, so stray and second-order light are unchecked.",
        "Check that the wheel turns, and that the bench file lists its filters rightly.",
    ),
    "bench-check-failed": Kind(
        "unreliable",
        "The bench failed its acceptance test.",
        "Mend what each failed check names, and verify it again.",
    ),
    "bench-check-not-made": Kind("info", "A check of the acceptance test could not be made."),
    "capture-stopped": Kind(
        "unreliable", "The capture did not finish.", "Finish it with --resume."
    ),
    "instrument-fault": Kind(
        "unreliable",
        "An instrument is not ready.",
        "Put right what the error names, and check the bench again.",
    ),
}
