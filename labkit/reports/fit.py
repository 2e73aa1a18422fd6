"""The section for a fit."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.reports import figures, stacks
from labkit.reports.content import Chart, Section, Table, counted, describe_inputs, with_uncertainty
from labkit.spectrum import format_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from labkit.analysis.fitting import FitResult

__all__ = ["fit_section", "samples_section"]


def _draw_fit(figure: Figure, result: FitResult) -> None:
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1.2))
    names = figures.curve_names(result.measured)
    for place, (measured, predicted) in enumerate(
        zip(result.measured, result.predicted, strict=True)
    ):
        x, look = measured.wavelength_nm, figures.style(place)
        upper.plot(
            x,
            measured.values,
            color=look["color"],
            linewidth=4,
            alpha=0.3,
            label=f"{names[place]}, data",
        )
        upper.plot(x, predicted, linewidth=1, label=f"{names[place]}, model", **look)
        lower.plot(x, predicted - measured.values, linewidth=1, **look)
    upper.set_ylabel(figures.value_label(result.measured))
    lower.set_ylabel("Model − data")
    lower.axhline(0, color="#555555", linewidth=0.7)
    figures.wavelength_axis(lower)
    figures.legend(upper)


def _parameter_table(result: FitResult) -> Table:
    columns = {"Parameter": "", "Value": ".5g", "Std. error": ".2g", "Bounds": "", "Note": ""}
    rows: list[list[Any]] = [
        [
            name,
            p.value,
            p.stderr,
            f"{p.min:g} to {p.max:g}",
            "at a bound" if p.at_bound else "" if p.determined else "not determined",
        ]
        for name, p in result.parameters.items()
    ]
    if profiles := [
        each.profile_interval for each in result.parameters.values() if each.profile_interval
    ]:
        columns |= {"Profile 95 %, from": ".5g", "to": ".5g"}
        rows = [[*row, *limits] for row, limits in zip(rows, profiles, strict=True)]
    return Table("Fitted parameters", columns, rows)


def _doubt_tables(result: FitResult) -> list[Table]:
    names, tables = list(result.parameters), []
    pairs: list[list[Any]] = [
        [names[i], names[j], result.correlation[i, j]]
        for i, j in combinations(range(len(names)), 2)
        if abs(result.correlation[i, j]) > 0.8
    ]
    if pairs:
        strongest = sorted(pairs, key=lambda row: -abs(row[2]))[:10]
        tables.append(
            Table(
                "Strongest correlations",
                {"Parameter": "", "With": "", "Correlation": "+.3f"},
                strongest,
                False,
            )
        )
    if result.alternatives:
        columns = {"Parameter": "", "Best": ".5g"} | {
            f"Minimum {at}": ".5g" for at in range(2, len(result.alternatives) + 2)
        }
        rows = [
            [name, each.value, *(other.parameters[name] for other in result.alternatives)]
            for name, each in result.parameters.items()
        ]
        tables.append(
            Table(
                "Minima that fit about equally well",
                columns,
                [["rms", result.rms, *(e.rms for e in result.alternatives)], *rows],
            )
        )
    return tables


def _performance_table(result: FitResult) -> Table:
    rows = []
    if solar := result.solar:
        basis = f"{solar['spectrum']}, {format_band(solar['range_nm'])}, coverage {solar['coverage']:.3f}"
        rows += [
            [f"Solar {key}", solar[key], basis]
            for key in ("transmittance", "reflectance", "absorptance")
        ]
    if thermal := result.thermal:
        basis = f"{thermal['temperature_k']:g} K, {format_band(thermal['range_nm'])}, "
        basis += f"coverage {thermal['coverage']:.3f}, on {thermal['substrate']}"
        basis += (
            "; EXTRAPOLATED from the fit, so measure it by FTIR to be sure"
            * thermal["extrapolated"]
        )
        rows += [
            [f"{kind.capitalize()} emissivity", thermal[f"{kind}_emissivity"], basis]
            for kind in ("normal", "hemispherical")
        ]
    else:
        rows.append(
            ["Emissivity", None, "This model cannot be extrapolated to the thermal infrared"]
        )
    return Table(
        "The fitted model's figures, for light on its coated side",
        {"Figure": "", "Value": ".3f", "Basis": ""},
        rows,
    )


def _methods(result: FitResult) -> list[str]:
    how = result.measurement
    allowed = [
        *["a Gaussian slit function"] * bool(how.bandwidth_nm),
        *["uneven thickness"] * bool(how.thickness_spread),
        *["a scale factor on each spectrum"] * bool(how.scale_error),
        *["T being relative to the bare substrate"] * how.relative_to_substrate,
    ]
    search = (
        "A local fit from the model's values"
        if result.seed is None
        else f"A global search of the bounds (seed {result.seed})"
    )
    weights = (
        "equally"
        if result.reduced_chi_square is None
        else f"by their uncertainties (reduced χ² {result.reduced_chi_square:.2f})"
    )
    return [
        "R and T come from a transfer matrix with coherent films and an incoherent or semi-infinite substrate."
        + (f" It allows for {', '.join(allowed)}." if allowed else ""),
        f"{search} ends in a least-squares polish in lmfit. Points are weighted {weights}.",
        "rms is the unweighted root mean square of model minus data. Standard errors hold only if the model is right; "
        "another model can move a thickness by far more.",
    ]


def fit_section(result: FitResult) -> Section:
    layers, model, band_nm = (
        [list(each.values()) for each in result.layers],
        result.model,
        result.range_nm,
    )
    substrate = model.substrate
    thickness = (
        "semi-infinite"
        if substrate.semi_infinite
        else f"{substrate.thickness_mm:g} mm"
        if substrate.thickness_mm
        else "thick"
    )
    charts = [
        Chart("Data, the fitted model, and their difference.", lambda f: _draw_fit(f, result), 5.2)
    ]
    if model.parts:
        charts += [
            stacks.profile_chart(model, min(max(550, band_nm[0]), band_nm[1])),
            stacks.constants_chart(model, band_nm),
        ]
    columns = {"Layer": "", "Material": "", "Thickness (nm)": ".2f", "Std. error (nm)": ".2g"}
    return Section(
        title=f"Fit of {result.measured[0].sample.name or 'the spectra'} to {model.name}",
        findings=[
            f"The model matches {sum(map(len, result.measured))} points over {format_band(band_nm)} with an rms "
            f"residual of {result.rms:.4f}.",
            *(
                f"{name}: {with_uncertainty(nm, stderr_nm, '.1f')} nm."
                for name, _, nm, stderr_nm in layers[:6]
            ),
            *["Other minima fit about as well, so these values are not unique."]
            * bool(result.alternatives),
        ],
        charts=charts,
        tables=[
            Table("Layers", columns, layers, False),
            _parameter_table(result),
            *_doubt_tables(result),
            _performance_table(result),
        ],
        methods=_methods(result),
        inputs=[
            *describe_inputs(result.measured),
            f"Substrate: {substrate.material.label}; {thickness}.",
        ],
        warnings=result.warnings,
        simulated=result.simulated,
    )


def samples_section(fits: Mapping[str, FitResult]) -> Section:
    """Several samples fitted to one model."""
    first = next(iter(fits.values()))
    names = [each["name"] for each in first.layers[:4]]
    columns = {"Sample": "", "rms": ".4f"} | {
        heading: spec
        for name in names
        for heading, spec in ((f"{name} (nm)", ".1f"), (f"± {name}", ".2g"))
    }
    rows = [
        [
            source,
            fit.rms,
            *(
                each[key]
                for each in fit.layers[:4]
                for key in ("thickness_nm", "thickness_stderr_nm")
            ),
            len(fit.alternatives),
        ]
        for source, fit in fits.items()
    ]

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for place, name in enumerate(names):
            values, errors = np.array(
                [row[2 + 2 * place : 4 + 2 * place] for row in rows], dtype=float
            ).T
            axes.errorbar(
                np.arange(len(rows)) + 1,
                values,
                errors,
                fmt="o",
                markersize=4,
                color=figures.style(place)["color"],
                label=figures.shorten(name),
            )
        axes.set(xlabel="Sample, in the table's order", ylabel="Thickness (nm)")
        axes.locator_params(axis="x", integer=True)
        figures.legend(axes)

    return Section(
        title=f"Fits of {counted(len(fits), 'sample')} to {first.model.name}",
        charts=[Chart("Fitted thicknesses, with their standard errors.", draw)],
        tables=[Table("Fits", columns | {"Other minima": "d"}, rows)],
        methods=_methods(first)[::2],
        inputs=describe_inputs(each for fit in fits.values() for each in fit.measured)[:60],
        warnings=[
            text if source in text else f"{source}: {text}"
            for source, fit in fits.items()
            for text in fit.warnings
        ],
        simulated=any(fit.simulated for fit in fits.values()),
    )
