from typing import Annotated

from typer import Option

from labkit.cli.app import Outcome, command


@command("demo", example="--out labkit-demo")
def demo(
    out: Annotated[str, Option(metavar="DIR", help="The folder to write to.")] = "labkit-demo",
) -> Outcome:
    """Run the whole job on simulated benches and write one report. Needs no hardware or network."""
    from labkit.cli.output import progress_bar
    from labkit.workflows.demo import run_demo

    with progress_bar() as progress:
        result = run_demo(out, progress=progress)
    report = result.report.resolve()
    document = {"report": report, "db": result.database.resolve(), "findings": result.findings}
    return Outcome(document, messages=[*result.findings, f"Open {report}"])
