"""Describing, checking and simulating a bench."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress

from labkit.formats.files import PathLike
from labkit.reports.content import Section, Table
from labkit.workflows.arguments import Cancel
from labkit.workflows.benches import check_bench, open_bench, serve_bench, write_bench_file
from labkit.workflows.outcome import JobResult, Outcome, job

_POLL_S = 0.5


@job
def init(file: PathLike = "bench.toml", *, kind: str = "spectrophotometer") -> JobResult:
    """Writes a commented bench file to edit."""
    write_bench_file(file, kind=kind)
    message = f"Wrote {file}. Edit it, then run `labkit bench check {file}`."
    return JobResult(Outcome({"file": file}, messages=[message]))


@job
def check(bench: PathLike = "bench.toml", *, home: bool = False) -> JobResult:
    """Talks to each instrument of a bench, and says what is wrong. Only `home` moves anything."""
    with open_bench(bench) as opened:
        checks = check_bench(opened, home=home)
    rows = [[each.role, each.resource, each.ok, each.identity] for each in checks]
    table = Table("Instruments", {"Role": "", "Resource": "", "Working": "", "Identity": ""}, rows)
    problems = [each.problem for each in checks if each.problem]
    document = {"ok": not problems, "instruments": [vars(each) for each in checks]}
    section = Section(title=opened.config.name, tables=[table], simulated=opened.simulated)
    outcome = Outcome(document, [section])
    for problem in problems:
        outcome.fail("instrument-fault", problem)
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
        tables = simulator.description()
        served, lines = [], [f"Serving the SIMULATED {simulator.name}. Ctrl-C stops."]
        for role, server in simulator.servers.items():
            driver = tables[role].get("driver")
            served.append({"role": role, "driver": driver, "resource": server.resource})
            lines.append(f"{role} ({driver or 'swaps samples'}): {server.resource}")
        result = JobResult(Outcome({"instruments": served}, messages=lines))
        if on_ready is not None:
            on_ready(result)
        while cancel is None or not cancel():
            time.sleep(_POLL_S)
    return result
