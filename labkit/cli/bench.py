"""Commands that describe, check and simulate a bench."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.commands import command, group

group("bench", "Describe, check or simulate a bench.", panel=o.CAPTURE)
Named = Annotated[str | None, Argument(metavar="BENCH", help="The same as --bench.")]


@command("bench init", example="gonio.toml --kind gonio")
class Init:
    """Write a commented bench file to edit."""

    file: Annotated[str, Argument(metavar="FILE", help="The bench file to write.")] = "bench.toml"
    kind: Annotated[
        str, Option("--kind", metavar="KIND", help="spectrophotometer, gonio or shimadzu.")
    ] = "spectrophotometer"


@command("bench check", example="sim-gonio")
class Check:
    """Talk to each instrument of a bench (default: bench.toml), and say what is wrong."""

    name: Named = None
    bench: o.BenchName = None
    home: Annotated[
        bool,
        Option("--home", help="Also home the stages. They MOVE, with no check for collisions."),
    ] = False


@command("bench serve", example="sim-gonio --sim-sample soiled-mirror --out served.toml")
class Serve:
    """Keep a simulated bench running for other programs, until Ctrl-C."""

    name: Named = None
    bench: o.BenchName = None
    port: Annotated[
        int,
        Option(
            min=0,
            max=65530,
            metavar="N",
            help="The first of the loopback ports; 0 takes free ones.",
        ),
    ] = 0
    out: Annotated[
        str | None, Option(metavar="FILE", help="Write a bench file that points at it.")
    ] = None
    sim_sample: o.SimSample = None
    sim_seed: o.SimSeed = None
    sim_realtime: o.SimRealtime = False
