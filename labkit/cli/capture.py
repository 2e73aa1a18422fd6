"""Commands that measure, or that collect what an instrument's own software measures."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.commands import VIEW, command
from labkit.cli.reading import Labelling


@command(
    "capture",
    panel=o.CAPTURE,
    options=VIEW,
    example="--bench sim-spectrophotometer --sample pane --quantity T --range-nm 320 2500",
)
class Capture:
    """Measure a sample on a bench, and store the scans as they are taken.

    It guides you through dark, reference, sample and a check of the reference. Ctrl-C makes the
    bench safe and keeps the points.
    """

    bench: o.BenchName = None
    sample: Annotated[
        list[str] | None, Option(metavar="NAME", help="The sample's name. Repeat it for a queue.")
    ] = None
    queue: Annotated[
        str | None, Option(metavar="FILE", help="A list of samples, one name on each line.")
    ] = None
    method: Annotated[
        str | None,
        Option(metavar="FILE", help="Take the settings from a method file, or from scan:ID."),
    ] = None
    save_method: Annotated[
        str | None, Option(metavar="FILE", help="Write the settings as a method file.")
    ] = None
    quantity: Annotated[
        str | None, Option(metavar="Q", help="T, R, brdf or btdf; or several, as T,R.")
    ] = None
    range_nm: o.RangeNm = None
    step_nm: Annotated[float | None, Option(metavar="NM", help="The step. Default: 5.")] = None
    collection: Annotated[
        str | None, Option(metavar="KIND", help="specular (default) or hemispherical.")
    ] = None
    angles_deg: o.AnglesDeg = None
    polarisation: Annotated[
        str | None,
        Option(
            "--polarisation",
            "--polarization",
            metavar="LIST",
            help="s, p, s,p or unpolarised (default).",
        ),
    ] = None
    scatter_angles_deg: Annotated[
        str | None,
        Option(metavar="LIST", help="For brdf and btdf. Default: every reachable 2° to ±80°."),
    ] = None
    side: Annotated[
        str | None,
        Option("--side", metavar="SIDE", help="The face in the beam: front (default) or back."),
    ] = None
    thickness_mm: Annotated[float | None, Option(metavar="MM", help="The sample's thickness.")] = (
        None
    )
    coated_side: Annotated[
        str | None, Option(metavar="SIDE", help="front, back, both or neither.")
    ] = None
    repeats: Annotated[
        int | None, Option(metavar="N", help="Readings at each point. Default: the bench's.")
    ] = None
    certificate: Annotated[
        str | None, Option(metavar="FILE", help="The reflectance standard's. Default: the bench's.")
    ] = None
    new_baseline: Annotated[
        bool, Option("--new-baseline", help="Reuse no dark or reference scan.")
    ] = False
    baseline_only: Annotated[
        bool, Option("--baseline-only", help="Take the dark and reference scans, then stop.")
    ] = False
    yes: Annotated[
        bool, Option("--yes", "-y", help="Give no prompts: the sample is mounted already.")
    ] = False
    resume: Annotated[
        str | None, Option(metavar="ID", help="Finish this interrupted or failed scan.")
    ] = None
    sim_sample: o.SimSample = None
    sim_seed: o.SimSeed = None
    sim_realtime: o.SimRealtime = False
    sim_faults: o.SimFaults = None
    log_traffic: o.LogTraffic = None
    db: o.Db = None


@command("watch", panel=o.CAPTURE, example='exports --pattern "*.asc"')
class Watch(Labelling):
    """Import each file in a folder once it has been written, until Ctrl-C."""

    folder: Annotated[
        str, Argument(metavar="DIR", help="The folder that the instrument's software saves to.")
    ]
    pattern: Annotated[str, Option(metavar="GLOB", help="Only files with such a name.")] = "*"
    quiet_s: Annotated[float, Option(metavar="S", help="How long a file must stay unchanged.")] = (
        3.0
    )
    once: Annotated[
        bool, Option("--once", help="Deal with the files that are there, then stop.")
    ] = False
    sample: o.SampleName = None
