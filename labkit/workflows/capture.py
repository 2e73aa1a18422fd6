"""Beginning a capture on a bench, and resuming one. Both work in any thread."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from labkit.db.store import Store
from labkit.drivers.benches.base import Bench
from labkit.drivers.benches.gonio import GonioBench
from labkit.drivers.plan import ScanPlan
from labkit.errors import InputError, LabkitError, in_python, message_of
from labkit.formats.files import PathLike, is_file
from labkit.notices import Notice, as_notices
from labkit.spectrum import Progress, Sample, Spectrum, no_progress
from labkit.workflows.arguments import Cancel
from labkit.workflows.benches import open_bench
from labkit.workflows.measuring import baselines
from labkit.workflows.measuring.concluding import SampleSweep
from labkit.workflows.measuring.guide import Prompt
from labkit.workflows.measuring.interface import (
    Callbacks,
    CaptureCancelled,
    Captured,
    CaptureInterrupted,
    OnPoint,
    Point,
)
from labkit.workflows.measuring.run import Run
from labkit.workflows.sources import open_store

__all__ = ["CaptureCancelled", "CaptureInterrupted", "Captured", "Point", "capture", "resume"]


def _sample_sweeps(
    bench: Bench, plan: ScanPlan, standard: Spectrum | None, warnings: list[Notice]
) -> list[SampleSweep]:
    return [
        SampleSweep(sweep, baselines.certified_values(bench, sweep, standard, warnings))
        for sweep in bench.sweeps(plan)
    ]


def _named(standard: Spectrum | None) -> dict[str, str]:
    """The certificate's file, so that the scan can serve as a method."""
    if standard is None or not is_file(standard.origin.source):
        return {}
    return {"certificate": str(Path(standard.origin.source).resolve())}


def _completed(sample: Sample, bench: Bench, store: Store) -> Sample:
    """With the facts that were left out: the simulator's, or those of its earlier scans."""
    if bench.mounted_sample is None:
        return store.complete_sample(sample)
    stated = {fact: value for fact, value in asdict(sample).items() if value}
    return replace(bench.mounted_sample, **stated)


def capture(
    bench: Bench,
    plan: ScanPlan,
    *,
    sample: Sample,
    db: Store | PathLike | None = None,
    prompt: Prompt | None = None,
    standard: Spectrum | None = None,
    new_baseline: bool = False,
    baseline_only: bool = False,
    progress: Progress = no_progress,
    on_point: OnPoint | None = None,
    cancel: Cancel | None = None,
) -> Captured:
    """Measures a plan. Without `prompt` nobody is asked, so a real bench needs a recent baseline.

    `standard` is the reflectance standard's certificate, where the bench file names none. The
    other keywords are those of `labkit.capture`.
    """
    warnings: list[Notice] = []
    sweeps = _sample_sweeps(bench, plan, standard, warnings)
    repeats = plan.repeats or bench.config.repeats
    if repeats == 1:
        text = "With one reading at each point there is no uncertainty; use --repeats 3 or more."
        warnings.append(Notice("single-reading", text))
    with bench.held():
        bench.connect()
        store = open_store(db, create=True)
        run = Run(
            bench=bench,
            store=store,
            sweeps=sweeps,
            repeats=repeats,
            sample=_completed(sample, bench, store),
            callbacks=Callbacks(prompt=prompt, progress=progress, on_point=on_point, cancel=cancel),
            warnings=warnings,
        )
        run.prepare(reuse_baselines=not (new_baseline or baseline_only))
        to_measure = [] if baseline_only else sweeps
        run.capture_id, scan_ids = store.captures.begin(
            asdict(replace(plan, repeats=repeats)),
            {"recipe": bench.recipe, "config": bench.config.model_dump()} | _named(standard),
            [run.new_scan(each.sweep, each.certified) for each in to_measure],
        )
        for each, scan_id in zip(to_measure, scan_ids, strict=True):
            each.scan_id = scan_id
        return run.execute(to_measure)


def _joined(first: Captured, second: Captured) -> Captured:
    return Captured(
        first.scan_ids + second.scan_ids,
        tuple(dict.fromkeys(first.baseline_ids + second.baseline_ids)),
        as_notices([*first.warnings, *second.warnings]),
    )


def _say_what_is_left(stop: BaseException, done: Captured, waiting: Sequence[str]) -> None:
    """Resuming finishes one capture only, so the message must account for the others."""
    sentences = [message_of(stop) if isinstance(stop, LabkitError) else stop.args[0]]
    if done.scan_ids:
        sentences.append(f"Already complete: {', '.join(f'scan:{n}' for n in done.scan_ids)}.")
    if waiting:
        sentences.append(f"Not begun: {', '.join(waiting)}.")
    stop.args = (" ".join(sentences),)
    if isinstance(stop, CaptureInterrupted | CaptureCancelled):
        stop.captured = _joined(done, stop.captured)


def _refuse_to_run_unattended(bench: Bench, *, has_queue: bool) -> None:
    """Only a goniometer measures R and T without the sample being moved."""
    if bench.robot is None and (has_queue or not isinstance(bench, GonioBench)):
        each = "sample" if has_queue else "quantity"
        cause = "The sample must be mounted anew for each quantity, which needs an operator."
        if has_queue:
            cause = "Changing the sample needs an operator."
        error = InputError(f"{cause} Leave out --yes, or capture one {each} at a time.")
        raise in_python(error, f"{cause} Give `prompt=input`, or capture one {each} at a time.")


def capture_in_turn(
    bench: Bench,
    plans: Sequence[ScanPlan],
    *,
    samples: Sequence[Sample],
    standard: Spectrum | None,
    new_baseline: bool,
    mounts_by_name: bool,
    **options: Any,
) -> Captured:
    """One capture for each plan and sample. What the bench cannot do is refused before the first.

    All the samples go through one plan before the next, so that they share its baseline. With
    `mounts_by_name`, a simulated bench holds whichever of its samples each one is named after.
    """
    if len(set(plans)) != len(plans) or not plans:
        raise InputError("--quantity must name each quantity once, as T,R does.")
    turns = [(place, sample) for place in range(len(plans)) for sample in samples]
    if options["prompt"] is None and len(turns) > 1:
        _refuse_to_run_unattended(bench, has_queue=len(samples) > 1)
    # The certificate is for the plans that use a standard. If none does, the first one says so.
    need_standard = [any(map(bench.needs_standard, bench.sweeps(plan))) for plan in plans]
    standards = [standard if needed or not any(need_standard) else None for needed in need_standard]
    for plan, its_standard in zip(plans, standards, strict=True):
        _sample_sweeps(bench, plan, its_standard, [])
    names = [
        plans[place].quantity + (f" of {sample.name}" if len(samples) > 1 else "")
        for place, sample in turns
    ]
    done = Captured(())
    for turn, (place, sample) in enumerate(turns):
        if mounts_by_name and len(samples) > 1:
            bench.robot_mounts(sample.name)
        try:
            captured = capture(
                bench,
                plans[place],
                sample=sample,
                standard=standards[place],
                new_baseline=new_baseline and turn % len(samples) == 0,
                **options,
            )
        except (LabkitError, CaptureInterrupted) as stop:
            if len(turns) > 1:
                _say_what_is_left(stop, done, names[turn + 1 :])
            raise
        done = _joined(done, captured)
    return done


def _resume_on(
    bench: Bench, store: Store, scan_id: int, callbacks: Callbacks, *, new_baseline: bool
) -> Captured:
    stored = store.captures.unfinished(scan_id)
    plan = ScanPlan(**stored.plan)
    planned = bench.sweeps(plan)
    # Claimed first: a capture that is still running must not have its instruments set up again.
    store.captures.claim(stored.id)
    held = ExitStack()
    try:
        held.enter_context(bench.held())
        scans = store.captures.unfinished(scan_id).scans
        bench.connect()
        sweeps = []
        for scan in scans:
            sweep = planned[scan.trace]
            then = (scan.geometry, scan.details["planned_points"], scan.simulated)
            if then != (sweep.geometry, len(sweep.positions), bench.simulated):
                raise InputError(
                    f"The bench is not the one that scan:{scan.id} began on. "
                    "Restore its file, or start anew."
                )
            sweeps.append(SampleSweep(sweep, scan.details.get("certificate"), scan.id, scan.points))
        run = Run(
            bench=bench,
            store=store,
            sweeps=sweeps,
            repeats=plan.repeats or 1,
            sample=scans[0].sample,
            callbacks=callbacks,
            capture_id=stored.id,
        )
        has_new_lamp = any(scan.lost_its_light for scan in scans)
        run.prepare(reuse_baselines=not (new_baseline or has_new_lamp))
        store.captures.reopen(stored.id)
    except BaseException:
        held.close()
        store.captures.release(stored.id)
        raise
    with held:
        return run.execute(sweeps)


def open_bench_of(scan_id: int, db: Store | PathLike | None, *, sim_realtime: bool) -> Bench:
    """The bench that an unfinished scan began on."""
    recipe = open_store(db, create=False).captures.unfinished(scan_id).bench["recipe"]
    if not recipe:
        raise InputError(
            f"scan:{scan_id} was begun on a bench that has no file. Name one with --bench."
        )
    return open_bench(**recipe, sim_realtime=sim_realtime)


def resume(
    scan_id: int,
    *,
    db: Store | PathLike | None = None,
    bench: Bench | None = None,
    prompt: Prompt | None = None,
    new_baseline: bool = False,
    sim_realtime: bool = False,
    progress: Progress = no_progress,
    on_point: OnPoint | None = None,
    cancel: Cancel | None = None,
) -> Captured:
    """Finishes the capture that a scan belongs to. By default it uses the bench that it began on.

    The keywords are those of `labkit.capture`.
    """
    store = open_store(db, create=False)
    callbacks = Callbacks(prompt=prompt, progress=progress, on_point=on_point, cancel=cancel)
    if bench is not None:
        return _resume_on(bench, store, scan_id, callbacks, new_baseline=new_baseline)
    with open_bench_of(scan_id, store, sim_realtime=sim_realtime) as opened:
        return _resume_on(opened, store, scan_id, callbacks, new_baseline=new_baseline)
