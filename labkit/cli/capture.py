"""Commands that measure, or that collect what an instrument's own software measures."""

import sys
from typing import Annotated, Any

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.app import VIEW, Outcome, command
from labkit.cli.reading import Labelling
from labkit.errors import InputError

_POLL_S = 0.5


def _ask(instruction: str) -> None:
    print(f"{instruction} Then press Enter. ", end="", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise KeyboardInterrupt


def _captured_outcome(captured: Any, db: str | None, errors: list[str]) -> Outcome:
    from labkit.cli.files import view_sections
    from labkit.cli.store import scans_table
    from labkit.db.store import Store

    store = Store(db, create=False)
    listed = store.scans(ids=captured.scan_ids)
    sections = [] if errors else view_sections([store.load_any(each) for each in captured.scan_ids])
    for section in sections:
        section.tables = [scans_table(listed)]
    used = ", ".join(f"scan:{each}" for each in captured.baseline_ids)
    document = {"scans": listed, "baselines": captured.baseline_ids}
    return Outcome(
        document,
        sections,
        captured.warnings,
        [f"Dark and reference: {used}"] if used else [],
        errors,
    )


@command(
    "capture",
    panel=o.CAPTURE,
    options=VIEW,
    example="--bench sim-spectrophotometer --sample pane --quantity T --range-nm 320 2500",
)
def capture(
    bench: o.BenchName = None,
    sample: Annotated[str | None, Option(metavar="NAME", help="The sample's name.")] = None,
    quantity: Annotated[
        str | None, Option(metavar="Q", help="transmittance (T), reflectance (R), brdf or btdf.")
    ] = None,
    range_nm: o.RangeNm = None,
    step_nm: o.StepNm = 5.0,
    collection: Annotated[
        str, Option(metavar="KIND", help="specular or hemispherical.")
    ] = "specular",
    angles_deg: o.AnglesDeg = None,
    polarisation: Annotated[
        str,
        Option(
            "--polarisation", "--polarization", metavar="LIST", help="s, p, s,p or unpolarised."
        ),
    ] = "unpolarised",
    scatter_angles_deg: Annotated[
        str | None,
        Option(metavar="LIST", help="For brdf and btdf. Default: every reachable 2° to ±80°."),
    ] = None,
    side: Annotated[
        str, Option("--side", metavar="SIDE", help="The face that the beam meets: front or back.")
    ] = "front",
    thickness_mm: Annotated[
        float | None, Option(metavar="MM", help="The sample's thickness.")
    ] = None,
    coated_side: Annotated[
        str | None, Option(metavar="SIDE", help="front, back, both or neither.")
    ] = None,
    repeats: Annotated[
        int | None, Option(metavar="N", help="Readings at each point. Default: the bench's.")
    ] = None,
    certificate: Annotated[
        str | None, Option(metavar="FILE", help="The reflectance standard's. Default: the bench's.")
    ] = None,
    new_baseline: Annotated[
        bool, Option("--new-baseline", help="Reuse no dark or reference scan.")
    ] = False,
    baseline_only: Annotated[
        bool, Option("--baseline-only", help="Take the dark and reference scans, then stop.")
    ] = False,
    yes: Annotated[
        bool, Option("--yes", "-y", help="Ask nothing: the sample is mounted already.")
    ] = False,
    resume: Annotated[
        str | None, Option(metavar="ID", help="Finish this interrupted or failed scan.")
    ] = None,
    sim_sample: o.SimSample = None,
    sim_seed: o.SimSeed = None,
    sim_realtime: o.SimRealtime = False,
    db: o.Db = None,
) -> Outcome:
    """Measure a sample on a bench, and store the scans as they are taken.

    It guides you through dark, reference and sample. Ctrl-C makes the bench safe and keeps the points.
    """
    from contextlib import nullcontext

    from labkit.cli.output import progress_bar, stopping_on_termination
    from labkit.drivers.plan import ScanPlan
    from labkit.drivers.sim.benches import BENCH_NAMES
    from labkit.drivers.sim.samples import SAMPLE_NAMES
    from labkit.formats.units import spelled_out
    from labkit.spectrum import Sample
    from labkit.workflows import benches
    from labkit.workflows import capture as job
    from labkit.workflows.sources import load_certificate, scan_id_of

    needed = {
        "--bench": bench,
        "--sample": sample or baseline_only,
        "--quantity": quantity,
        "--range-nm": range_nm,
    }
    if resume is None and (missing := [flag for flag, value in needed.items() if not value]):
        raise InputError(
            f"capture needs {', '.join(missing)}, or else --resume ID. See `labkit capture --help`."
        )
    # With --sim-sample left out, a sample that is named after a simulated one is that one.
    named = sample if bench in BENCH_NAMES and sample in SAMPLE_NAMES else None
    sim: dict[str, Any] = {
        "sim_sample": sim_sample or named,
        "sim_seed": sim_seed,
        "sim_realtime": sim_realtime,
    }
    try:
        with (
            benches.open_bench(bench, **sim) if bench else nullcontext() as opened,
            progress_bar() as progress,
            stopping_on_termination(),
        ):
            shared: dict[str, Any] = {"db": db, "new_baseline": new_baseline, "progress": progress}
            shared["prompt"] = None if yes else _ask
            if resume is not None:
                scan_id = scan_id_of(f"scan:{resume.removeprefix('scan:')}") or 0
                return _captured_outcome(
                    job.resume(scan_id, bench=opened, sim_realtime=sim_realtime, **shared), db, []
                )
            assert opened is not None and quantity is not None and range_nm is not None
            plan = ScanPlan(
                quantity=spelled_out(quantity),
                range_nm=range_nm,
                step_nm=step_nm,
                collection=collection,
                angles_deg=tuple(o.numbers("--angles-deg", angles_deg)),
                polarisations=tuple(map(o.spelled, polarisation.split(","))),
                scatter_angles_deg=tuple(o.numbers("--scatter-angles-deg", scatter_angles_deg)),
                side=side,
                repeats=repeats,
            )
            captured = job.capture(
                opened,
                plan,
                sample=Sample(
                    name=sample or "", thickness_mm=thickness_mm, coated_side=coated_side
                ),
                standard=load_certificate(certificate, db=db) if certificate else None,
                baseline_only=baseline_only,
                **shared,
            )
    except job.CaptureInterrupted as interruption:
        return _captured_outcome(interruption.captured, db, [str(interruption)])
    return _captured_outcome(captured, db, [])


@command("watch", panel=o.CAPTURE, example='exports --pattern "*.asc"')
def watch(
    folder: Annotated[
        str, Argument(metavar="DIR", help="The folder that the instrument's software saves to.")
    ],
    pattern: Annotated[str, Option(metavar="GLOB", help="Only files with such a name.")] = "*",
    quiet_s: Annotated[
        float, Option(metavar="S", help="How long a file must stay unchanged.")
    ] = 3.0,
    once: Annotated[
        bool, Option("--once", help="Deal with the files that are there, then stop.")
    ] = False,
    sample: o.SampleName = None,
    *,
    reading: Labelling,
) -> Outcome:
    """Import each file in a folder once it has been written, until Ctrl-C."""
    import time
    from contextlib import suppress

    from labkit.cli.output import stopping_on_termination
    from labkit.workflows.importing import Imported
    from labkit.workflows.watching import Watcher

    how: dict[str, Any] = {
        "x_unit": reading.x_unit,
        "y_unit": reading.y_unit,
        "quantity": reading.quantity,
        "geometry": reading.preparation().geometry,
    }
    watcher = Watcher(folder, db=reading.db, pattern=pattern, quiet_s=quiet_s, sample=sample, **how)
    total = Imported()
    print(f"Watching {folder}. Ctrl-C stops.", file=sys.stderr, flush=True)
    with suppress(KeyboardInterrupt), stopping_on_termination():
        while True:
            new = watcher.poll(patient=not once)
            total = Imported(
                total.scans + new.scans, total.failed + new.failed, total.warnings + new.warnings
            )
            lines = [
                f"Imported {each.sample} ({each.name}) as scan:{each.id}" for each in new.scans
            ]
            for line in [*lines, *(f"Passed over: {each['error']}" for each in new.failed)]:
                print(line, file=sys.stderr, flush=True)
            if once and not watcher.waiting:
                break
            time.sleep(_POLL_S)
    summary = f"Imported {len(total.scans)} scan(s); passed over {len(total.failed)} file(s)."
    return Outcome(total.to_dict(), warnings=total.warnings, messages=[summary])
