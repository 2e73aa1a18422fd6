"""Figures of a model itself: its index against depth, and its materials against wavelength."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from labkit.analysis.model import Model
from labkit.reports import figures
from labkit.reports.content import Chart
from labkit.spectrum import Band

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def profile_chart(model: Model, wavelength_nm: float) -> Chart:
    def draw(figure: Figure) -> None:
        axes, grid_nm = figure.subplots(), np.array([wavelength_nm])
        stack = model.stack(grid_nm)
        # Thick media get a token width, or the films would be invisible.
        is_film = np.array(stack.coherent) & (
            np.arange(len(stack.coherent)) % (len(stack.coherent) - 1) > 0
        )
        token_nm = 0.08 * max(stack.thickness_nm[is_film].sum(), 10)
        edges_nm = (
            np.append(0, np.cumsum(np.where(is_film, stack.thickness_nm, token_nm))) - token_nm
        )
        axes.stairs(
            stack.index[:, 0].real,
            edges_nm,
            baseline=None,
            label="n",
            linewidth=1.4,
            **figures.style(0),
        )
        if stack.index.imag.max() > 0.005:
            axes.stairs(
                stack.index[:, 0].imag,
                edges_nm,
                baseline=None,
                label="k",
                linewidth=1.4,
                **figures.style(1),
            )
        depth_nm = 0.0
        for place, part in enumerate(model.layers if len(model.layers) <= 7 else ()):
            end_nm = depth_nm + part.roughness_nm + part.total_thickness_nm
            axes.axvspan(
                depth_nm,
                end_nm,
                color=figures.style(place + 2)["color"],
                alpha=0.13,
                linewidth=0,
                label=figures.shorten(part.name),
            )
            depth_nm = end_nm
        axes.set(xlabel="Depth from the front (nm)", ylabel=f"Index at {wavelength_nm:.0f} nm")
        figures.legend(axes)

    return Chart("The stack. The air and the substrate are not to scale.", draw, 3.0)


def constants_chart(model: Model, band_nm: Band) -> Chart:
    def draw(figure: Figure) -> None:
        upper, lower = figure.subplots(2, sharex=True)
        grid_nm = np.geomspace(*band_nm, 300)
        named = {
            material: part.name for part in reversed(model.parts) for material in part.materials()
        }
        for place, (material, name) in enumerate(reversed(named.items())):
            index = material.index(grid_nm)
            label = name if list(named.values()).count(name) == 1 else f"{name}: {material.label}"
            upper.plot(grid_nm, index.real, label=figures.shorten(label), **figures.style(place))
            lower.plot(grid_nm, index.imag, **figures.style(place))
        upper.set_ylabel("Refractive index n")
        lower.set_ylabel("Extinction coefficient k")
        figures.wavelength_axis(lower)
        figures.legend(upper)

    return Chart("n and k of the layers.", draw, 4.4)
