"""Describing, checking, verifying and simulating a bench."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime

from labkit.db import Store
from labkit.drivers.confirming import Confirm
from labkit.errors import require_number
from labkit.formats.files import PathLike
from labkit.reports.content import Section, Table
from labkit.reports.verification import verification_section
from labkit.spectrum import Progress, no_progress
from labkit.workflows.arguments import Cancel, Numbers, Words, band
from labkit.workflows.benches import (
    attended,
    check_bench,
    logging_traffic,
    open_bench,
    serve_bench,
    write_bench_file,
)
from labkit.workflows.measuring.cautions import bench_key
from labkit.workflows.measuring.guide import Guide, Prompt, needs_operator
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.outputs import check_report_path, write_report, wrote
from labkit.workflows.sources import open_store
from labkit.workflows.verifying.judging import judge
from labkit.workflows.verifying.layout import lay_out
from labkit.workflows.verifying.procedure import Procedure
from labkit.workflows.verifying.standard import certified_bands_nm

_FEWEST_REPEATS = 3
_POLL_S = 0.5


@job
def init(file: PathLike = "bench.toml", *, kind: str = "spectrophotometer") -> JobResult:
    """Writes a commented bench file to edit."""
    write_bench_file(file, kind=kind)
    message = f"Wrote {file}. Edit it, then run `labkit bench check {file}`."
    return JobResult(Outcome({"file": file}, messages=[message]))


@job
def check(
    bench: PathLike = "bench.toml",
    *,
    home: bool = False,
    arm_deg: float | None = None,
    sample_deg: float | None = None,
    log_traffic: PathLike | None = None,
    confirm: Confirm | None = None,
) -> JobResult:
    """Talks to each instrument of a bench, and says what is wrong. Only `home` moves anything.

    Homing needs a True from `confirm`, or by default a yes on standard input. `arm_deg` and
    `sample_deg` state where a stage truly stands instead.
    """
    with open_bench(bench) as opened, logging_traffic(opened, log_traffic):
        checks = check_bench(
            opened, home=home, arm_deg=arm_deg, sample_deg=sample_deg, confirm=confirm
        )
    rows = [[each.role, each.resource, each.ok, each.identity] for each in checks]
    table = Table("Instruments", {"Role": "", "Resource": "", "Working": "", "Identity": ""}, rows)
    problems = dict.fromkeys(each.problem for each in checks if each.problem)
    document = {"ok": not problems, "instruments": [vars(each) for each in checks]}
    section = Section(title=opened.config.name, tables=[table], simulated=opened.simulated)
    outcome = Outcome(document, [section])
    for problem in problems:
        outcome.fail("instrument-fault", problem)
    return JobResult(outcome)


@job
def verify(
    bench: PathLike = "bench.toml",
    *,
    wavelength_standard: Numbers | PathLike | None = None,
    range_nm: Sequence[float] | None = None,
    repeats: int | None = None,
    report: PathLike | None = None,
    log_traffic: PathLike | None = None,
    sim_seed: int | None = None,
    sim_faults: Mapping[str, float] | Words | None = None,
    db: Store | PathLike | None = None,
    prompt: Prompt | None = None,
    confirm: Confirm | None = None,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> JobResult:
    """Tests a bench on its empty beam, a blocked beam and a fused-silica window.

    The outcome goes into the store, where later scans find it, and into a `report`, whose name by
    default has the date in it. `wavelength_standard` is a filter's certified bands in nm, or a file
    of them, or its certified spectrum. The callbacks are those of `labkit.capture`.
    """
    bands_nm = certified_bands_nm(wavelength_standard)
    check_report_path(report)
    if repeats is not None:
        require_number("repeats", repeats, at_least=_FEWEST_REPEATS, at_most=1000)
    with open_bench(bench, sim_seed=sim_seed, sim_faults=sim_faults) as opened:
        guide = Guide(opened, prompt, cancel)
        if not guide.has_operator:
            raise needs_operator("Mounting the window")
        layout = lay_out(opened, band("--range-nm", range_nm), bands_nm)
        procedure = Procedure(
            opened,
            layout,
            guide=guide,
            repeats=repeats or max(opened.config.repeats, _FEWEST_REPEATS),
            progress=progress or no_progress,
        )
        store = open_store(db, create=True)
        with logging_traffic(opened, log_traffic), attended(opened, confirm), opened.held():
            try:
                opened.connect()
                readings = procedure.run()
                opened.park()
            finally:
                not_made_safe = opened.make_safe()
    found = judge(opened, layout, readings)
    name, now = opened.config.name, datetime.now().astimezone()
    document = {
        "bench": name,
        "verified_at": now.isoformat(timespec="seconds"),
        "simulated": opened.simulated,
        **found.to_dict(),
        "instruments": opened.instruments,
    }
    document["id"] = store.captures.records.add_verification(bench_key(opened), document)
    section = verification_section(
        found, bench=name, at=now, instruments=opened.instruments, simulated=opened.simulated
    )
    outcome = Outcome(document, [section], not_made_safe)
    plain_name = re.sub(r"[^\w.-]+", "-", name).strip("-.")
    document["report"] = report or f"verification-{plain_name}-{now:%Y-%m-%d-%H%M%S}.html"
    write_report(document["report"], outcome.whole_sections())
    outcome.messages += wrote(document["report"])
    return JobResult(outcome)


@job
def serve(
    bench: str = "sim-spectrophotometer",
    *,
    port: int = 0,
    out: PathLike | None = None,
    sim_sample: str | None = None,
    sim_seed: int | None = None,
    sim_realtime: bool = False,
    on_ready: Callable[[JobResult], None] | None = None,
    cancel: Cancel | None = None,
) -> JobResult:
    """Keeps a simulated bench running for other programs, until `cancel` or Ctrl-C.

    `on_ready` is given the result, with the instruments' addresses, as soon as they listen.
    """
    simulator = serve_bench(
        bench,
        sim_sample=sim_sample,
        sim_seed=sim_seed,
        sim_realtime=sim_realtime,
        port=port,
        out=out,
    )
    with simulator, suppress(KeyboardInterrupt):
        served, lines = [], [f"Serving the SIMULATED {simulator.name}. Ctrl-C stops."]
        for role, server in simulator.servers.items():
            driver = simulator.driver_name(role)
            served.append({"role": role, "driver": driver, "resource": server.resource})
            lines.append(f"{role} ({driver or 'swaps samples'}): {server.resource}")
        result = JobResult(Outcome({"instruments": served}, messages=lines))
        if on_ready is not None:
            on_ready(result)
        while cancel is None or not cancel():
            time.sleep(_POLL_S)
    return result
