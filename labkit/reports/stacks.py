"""Figures of a model itself: its index against depth, and its materials against wavelength."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from labkit.analysis.model import Model
from labkit.reports import figures
from labkit.reports.content import Chart
from labkit.spectrum import Band

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SHADED_LAYERS = 12
_VISIBLE_K = 0.005
_THICK_MEDIUM_SHARE = 0.08  # The width drawn for air or a substrate, over that of all the films.


def _shade_layers(axes: Axes, model: Model) -> None:
    depth_nm = 0.0
    for place, part in enumerate(model.layers):
        end_nm = depth_nm + part.roughness_nm + part.total_thickness_nm
        colour = figures.style(place + 2)["color"]  # The first two are those of n and k.
        label = figures.shorten(part.name)
        axes.axvspan(depth_nm, end_nm, color=colour, alpha=0.13, linewidth=0, label=label)
        depth_nm = end_nm


def _draw_profile(figure: Figure, model: Model, wavelength_nm: float) -> None:
    axes = figure.subplots()
    stack = model.stack(np.array([wavelength_nm]))
    is_film = np.array(stack.coherent)
    is_film[[0, -1]] = False
    # Thick media get a token width, or the films would be invisible.
    token_nm = _THICK_MEDIUM_SHARE * max(stack.thickness_nm[is_film].sum(), 10)
    widths_nm = np.where(is_film, stack.thickness_nm, token_nm)
    edges_nm = np.append(0, np.cumsum(widths_nm)) - token_nm

    index = stack.index[:, 0]
    curves = {"n": index.real}
    if index.imag.max() > _VISIBLE_K:
        curves["k"] = index.imag
    for place, (name, values) in enumerate(curves.items()):
        axes.stairs(
            values, edges_nm, baseline=None, label=name, linewidth=1.4, **figures.style(place)
        )
    if len(model.layers) <= _MOST_SHADED_LAYERS:
        _shade_layers(axes, model)
    axes.set(xlabel="Depth from the front (nm)", ylabel=f"Index at {wavelength_nm:.0f} nm")
    figures.legend(axes)


def profile_chart(model: Model, wavelength_nm: float) -> Chart:
    """The n and k of `model` at `wavelength_nm`, against depth from its front."""
    return Chart(
        "The stack. The air and the substrate are not to scale.",
        lambda figure: _draw_profile(figure, model, wavelength_nm),
        height_in=3.0,
    )


def _draw_constants(figure: Figure, model: Model, band_nm: Band) -> None:
    upper, lower = figure.subplots(2, sharex=True)
    grid_nm = np.geomspace(*band_nm, 300)
    # Going backwards leaves a shared material with the name of the first part that uses it.
    part_names = {}
    for part in reversed(model.parts):
        for material in part.materials():
            part_names[material] = part.name
    for place, (material, name) in enumerate(reversed(part_names.items())):
        index = material.index(grid_nm)
        is_only_material = list(part_names.values()).count(name) == 1
        label = name if is_only_material else f"{name}: {material.label}"
        upper.plot(grid_nm, index.real, label=figures.shorten(label), **figures.style(place))
        lower.plot(grid_nm, index.imag, **figures.style(place))
    upper.set_ylabel("Refractive index n")
    lower.set_ylabel("Extinction coefficient k")
    figures.wavelength_axis(lower)
    figures.legend(upper)


def constants_chart(model: Model, band_nm: Band) -> Chart:
    """The n and k of each material in the layers of `model`, over `band_nm`."""
    return Chart(
        "n and k of the layers.",
        lambda figure: _draw_constants(figure, model, band_nm),
        height_in=4.4,
    )
