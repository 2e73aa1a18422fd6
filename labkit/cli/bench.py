"""Commands that describe, check and simulate a bench."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.app import Outcome, command, group

group("bench", "Describe, check or simulate a bench.", panel=o.CAPTURE)
Named = Annotated[str | None, Argument(metavar="BENCH", help="The same as --bench.")]


@command("bench init", example="gonio.toml --kind gonio")
def init(
    file: Annotated[str, Argument(metavar="FILE", help="The bench file to write.")] = "bench.toml",
    kind: Annotated[
        str, Option("--kind", metavar="KIND", help="spectrophotometer, gonio or shimadzu.")
    ] = "spectrophotometer",
) -> Outcome:
    """Write a commented bench file to edit."""
    from labkit.workflows.benches import write_bench_file

    write_bench_file(file, kind=kind)
    return Outcome(
        {"file": file}, messages=[f"Wrote {file}. Edit it, then run `labkit bench check {file}`."]
    )


@command("bench check", example="sim-gonio")
def check(
    name: Named = None,
    bench: o.BenchName = None,
    home: Annotated[
        bool,
        Option("--home", help="Also home the stages. They MOVE, with no check for collisions."),
    ] = False,
) -> Outcome:
    """Talk to each instrument of a bench (default: bench.toml), and say what is wrong."""
    from labkit.reports.content import Section, Table
    from labkit.workflows.benches import check_bench, open_bench

    with open_bench(name or bench or "bench.toml") as opened:
        checks = check_bench(opened, home=home)
    rows = [[each.role, each.resource, each.ok, each.identity] for each in checks]
    table = Table("Instruments", {"Role": "", "Resource": "", "Working": "", "Identity": ""}, rows)
    errors = [each.problem for each in checks if each.problem]
    section = Section(title=opened.config.name, tables=[table], simulated=opened.simulated)
    return Outcome(
        {"ok": not errors, "instruments": [vars(each) for each in checks]}, [section], errors=errors
    )


@command("bench serve", example="sim-gonio --sim-sample soiled-mirror --out served.toml")
def serve(
    name: Named = None,
    bench: o.BenchName = None,
    port: Annotated[
        int,
        Option(
            min=0,
            max=65530,
            metavar="N",
            help="The first of the loopback ports; 0 takes free ones.",
        ),
    ] = 0,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Write a bench file that points at it.")
    ] = None,
    sim_sample: o.SimSample = None,
    sim_seed: o.SimSeed = None,
    sim_realtime: o.SimRealtime = False,
) -> Outcome:
    """Keep a simulated bench running for other programs, until Ctrl-C."""
    import time
    from contextlib import suppress

    from labkit.cli.output import stopping_on_termination
    from labkit.workflows.benches import serve_bench

    simulator = serve_bench(
        name or bench or "sim-spectrophotometer",
        sim_sample=sim_sample,
        sim_seed=sim_seed,
        sim_realtime=sim_realtime,
        port=port,
        out=out,
    )

    def wait() -> None:
        with simulator, suppress(KeyboardInterrupt), stopping_on_termination():
            while True:
                time.sleep(0.5)

    tables = simulator.description()
    served = [
        {"role": role, "driver": tables[role].get("driver"), "resource": each.resource}
        for role, each in simulator.servers.items()
    ]
    lines = [
        f"{each['role']} ({each['driver'] or 'swaps samples'}): {each['resource']}"
        for each in served
    ]
    return Outcome(
        {"instruments": served},
        messages=[f"Serving the SIMULATED {simulator.name}. Ctrl-C stops.", *lines],
        afterwards=wait,
    )
