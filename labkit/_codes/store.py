"""Notices from the store, and from making a bench safe."""

from labkit._codes.kind import Kind

# The points that an unfinished or flagged scan does hold are good, however few they are. So these
# are cautions at any size: each analysis judges for itself how much of its own band is missing.
KINDS: dict[str, Kind] = {
    "scan-not-whole": Kind(
        "caution",
        "A scan was cut short, or is still running.",
        "Let the capture end, or finish it with `labkit capture --resume`. "
        "If the scan came from a file, import the whole file.",
        stored_as=r"scan:\d+ is (?:interrupted|failed|running), so it is not whole\.$",
    ),
    "scan-points-flagged": Kind(
        "caution",
        "Points of a scan could not be measured, and are left out.",
        "Check the lamp and the detector's gain, and measure those wavelengths again.",
        stored_as=r"scan:\d+: \d+ point\(s\) flagged '.*' are left out\.$",
    ),
    "scan-superseded": Kind(
        "caution",
        "A scan was imported before its file was finished.",
        "Use the later scan of that file; `labkit scans` lists it.",
        stored_as=r"grew after scan:\d+ was imported; a later scan holds all of it\.$",
    ),
    "scan-read-differently": Kind(
        "caution",
        "The store holds two different readings of one trace.",
        "Compare them with `labkit show`, and use only the right one.",
    ),
    "stored-sample-kept": Kind("info", "A trace was stored already, and keeps its sample."),
    "sample-facts-not-applied": Kind(
        "caution",
        "A stored scan keeps another thickness or coated side.",
        "If the stored one is wrong, put it right with `labkit edit-sample`.",
    ),
    "sibling-scan-unchanged": Kind(
        "caution",
        "A scan of the same file or capture keeps the old facts.",
        "If it is of the same sample, edit it too.",
    ),
    "saved-result-outdated": Kind(
        "caution",
        "A saved result used the old thickness or coated side.",
        "Run it again with `labkit results ID --rerun`.",
    ),
    "saved-result-old-name": Kind("info", "A saved result shows the sample's old name."),
    "sample-name-shared": Kind("info", "Other scans already have this sample's name."),
    "readings-excluded": Kind("info", "Readings were excluded, with a reason on record."),
    "washes-withdrawn": Kind("info", "Logged washes were withdrawn, with a reason on record."),
    "campaign-corrected": Kind("info", "A later import corrected values of a stored campaign."),
    "campaign-clock-kept": Kind("info", "An imported log is put on its campaign's clock."),
    "stored-mirror-names-kept": Kind("info", "A log spells a stored mirror's name otherwise."),
    "stored-values-kept": Kind("info", "A file imported before does not undo later corrections."),
    "stored-values-replaced": Kind(
        "caution",
        "An imported log differs from values that were stored, and replaces them.",
        "Check them with `labkit soiling corrections`, which keeps the old values.",
    ),
    "stored-rows-not-in-log": Kind(
        "caution",
        "Readings or washes that were imported before are no longer in the log.",
        "If they were wrong, use `labkit soiling exclude` or `labkit soiling withdraw-wash`.",
    ),
    "bench-not-safe": Kind(
        "caution",
        "An instrument could not be made safe.",
        "Stop the stages and shut out the light by hand before you reach in.",
    ),
}
