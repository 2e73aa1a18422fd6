"""A design before and after its optimisation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from labkit.analysis.design.evaluation import Evaluation
from labkit.analysis.design.optimisation import Optimum
from labkit.reports import figures
from labkit.reports.content import Answer, Chart, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Change:
    """The `optimum` beside the design that was given. `objective` names what was maximised."""

    optimum: Optimum
    start: Evaluation
    start_objective: float
    objective: str

    def _figures(self) -> dict[str, tuple[float, float]]:
        start, best = self.start, self.optimum.evaluation
        return {
            self.objective: (self.start_objective, self.optimum.objective),
            "Figure of merit": (start.figure_of_merit, best.figure_of_merit),
            "Solar T": (start.solar_transmittance, best.solar_transmittance),
            "Thermal R": (start.thermal_reflectance, best.thermal_reflectance),
        }

    def key_figures(self) -> list[Answer]:
        values = self._figures()
        shown = [
            (self.objective, values[self.objective], "#.5g", "It is what was maximised."),
            ("Sunlight transmitted", values["Solar T"], ".1%", ""),
            ("Heat radiation sent back", values["Thermal R"], ".1%", ""),
        ]
        return [
            Answer(label, format(after, spec), f"Before: {before:{spec}}. {remark}".strip())
            for label, (before, after), spec, remark in shown
        ]

    def table(self) -> Table:
        rows = [[name, *values] for name, values in self._figures().items()]
        columns = {"Figure": "", "Start": "#.5g", "Optimum": "#.5g"}
        return Table("Before and after", columns, rows, leads=True)

    def _draw(self, figure: Figure) -> None:
        panels = figure.subplots(2, sharex=True)
        designs = (
            ("start", self.start.spectra(), "0.6"),
            ("optimum", self.optimum.evaluation.spectra(), figures.COLOURS[0]),
        )
        for axes, name in zip(panels, ("transmittance", "reflectance"), strict=True):
            for when, spectra, colour in designs:
                axes.plot(spectra["wavelength_nm"], spectra[name], label=when, color=colour, lw=1)
            axes.set_ylabel(name.capitalize())
        figures.wavelength_axis(panels[1])
        figures.legend(panels[0])

    def chart(self) -> Chart:
        caption = "Computed spectra of the starting design and of the optimum."
        return Chart(caption, self._draw, leads=True)
