"""Commands that describe, check, verify and simulate a bench."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.commands import command, group

group("bench", "Describe, check, verify or simulate a bench.", panel=o.CAPTURE)
Named = Annotated[str | None, Argument(metavar="BENCH", help="The same as --bench.")]


@command("bench init", example="gonio.toml --kind gonio")
class Init:
    """Write a commented bench file to edit."""

    file: Annotated[str, Argument(metavar="FILE", help="The bench file to write.")] = "bench.toml"
    kind: Annotated[
        str,
        Option("--kind", metavar="KIND", help="spectrophotometer, solar-band, gonio or shimadzu."),
    ] = "spectrophotometer"


@command("bench check", example="sim-gonio")
class Check:
    """Talk to each instrument of a bench (default: bench.toml), and say what is wrong."""

    name: Named = None
    bench: o.BenchName = None
    home: Annotated[
        bool,
        Option("--home", help="Also home the stages. They MOVE, once you have answered y."),
    ] = False
    arm_deg: Annotated[
        float | None,
        Option(metavar="DEG", help="The arm's true angle from the source, in place of homing it."),
    ] = None
    sample_deg: Annotated[
        float | None, Option(metavar="DEG", help="The sample stage's true angle, likewise.")
    ] = None
    log_traffic: o.LogTraffic = None


@command("bench verify", example="sim-solar-band --wavelength-standard 360.8,536.4")
class Verify:
    """Test a bench on its empty beam, a blocked beam and a fused-silica window.

    It writes a dated report. Later scans record the result, and take their error of scale from it.
    """

    name: Named = None
    bench: o.BenchName = None
    wavelength_standard: Annotated[
        str | None,
        Option(metavar="LIST", help="Your filter's certified bands in nm, or their file."),
    ] = None
    range_nm: o.RangeNm = None
    repeats: Annotated[
        int | None, Option(metavar="N", help="Readings at each point. Default: the bench's.")
    ] = None
    report: Annotated[
        str | None, Option(metavar="FILE", help="The report: .html or .pdf. Default: a dated name.")
    ] = None
    yes: Annotated[
        bool, Option("--yes", "-y", help="Give no prompts, which only a simulated bench allows.")
    ] = False
    log_traffic: o.LogTraffic = None
    sim_seed: o.SimSeed = None
    sim_faults: o.SimFaults = None
    db: o.Db = None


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
