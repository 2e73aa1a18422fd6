"""Commands that drive instruments."""

from typing import Annotated

from typer import Option

from labkit.cli import options as o
from labkit.cli.app import Outcome, command


@command(
    "capture",
    panel=o.CAPTURE,
    example="--bench sim-spectrophotometer --sample pane --quantity T --range-nm 320 2500",
)
def capture(
    bench: Annotated[str, Option(help="sim-spectrophotometer.")],
    sample: Annotated[str, Option(help="The sample's name.")],
    quantity: Annotated[str, Option(help="transmittance or reflectance.")],
    range_nm: o.RequiredRangeNm,
    step_nm: o.StepNm = 5.0,
    sim_sample: Annotated[str | None, Option(help="What the simulated bench holds.")] = None,
    sim_seed: Annotated[int | None, Option(help="Seeds the simulated noise.")] = None,
    db: o.Db = None,
) -> Outcome:
    """Measure a sample and store the scan."""
    from labkit.cli.output import progress_bar
    from labkit.drivers.plan import ScanPlan
    from labkit.formats.units import parse_quantity
    from labkit.spectrum import Sample
    from labkit.workflows import benches, capture

    plan = ScanPlan(quantity=parse_quantity(quantity), range_nm=range_nm, step_nm=step_nm)
    with (
        benches.open_bench(bench, sim_sample=sim_sample, sim_seed=sim_seed) as opened,
        progress_bar() as progress,
    ):
        result = capture.capture(opened, plan, sample=Sample(name=sample), db=db, progress=progress)
    messages = [f"Stored scan:{each} (simulated)" for each in result.scan_ids]
    return Outcome({"scans": [{"id": each} for each in result.scan_ids]}, warnings=result.warnings, messages=messages)
