"""Commands that design heat mirrors."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.app import ANALYSIS, Outcome, command, group
from labkit.errors import InputError, require_choice, require_number

if TYPE_CHECKING:
    from labkit.analysis.design import Conditions
    from labkit.analysis.materials import Material
    from labkit.analysis.model import Model

group("design", "Design graded heat mirrors and antireflection coatings.", panel=o.ANALYSE)
ModelFile = Annotated[
    str | None, Argument(metavar="MODEL", help="A model file, instead of the mirror's flags.")
]
LayerTable = Annotated[
    str | None, Option(metavar="FILE", help="Write the films in coating order: .csv or .xlsx.")
]


def _mirror(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="The mirror")


def _convention(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel="Conventions")


@dataclass(frozen=True)
class Conventions:
    spectrum: Annotated[
        str, _convention("S", "g173-direct, g173-global, am0, blackbody:KELVIN, or a table's file.")
    ] = "g173-direct"
    range_nm: Annotated[
        tuple[float, float] | None, _convention("LO HI", "The solar band. Default: 320 2500.")
    ] = None
    thermal_range_nm: Annotated[
        tuple[float, float] | None, _convention("LO HI", "Default: 99 % of the emitter's power.")
    ] = None
    thermal: Annotated[
        str, _convention("HOW", "hemispherical, normal, or directional (as the sunlight).")
    ] = "hemispherical"
    step_nm: Annotated[
        float | None, _convention("NM", "A fixed grid. Default: one fine enough to converge.")
    ] = None

    def conditions(self, **more: Any) -> Conditions:
        from labkit.analysis.design import Conditions
        from labkit.formats.weighting_file import load_weighting

        given: dict[str, Any] = vars(self) | more | {"spectrum": load_weighting(self.spectrum)}
        given["polarisation"] = o.spelled(given.get("polarisation", "unpolarised"))
        return Conditions(**given)


@dataclass(frozen=True)
class Judging(Conventions):
    receiver_k: Annotated[float, _convention("K", "The receiver's temperature.")] = 500.0
    angle_deg: Annotated[float, _convention("DEG", "The sunlight's angle of incidence.")] = 0.0
    polarisation: Annotated[
        str, _convention("P", "s, p or unpolarised.", "--polarisation", "--polarization")
    ] = "unpolarised"


@dataclass(frozen=True)
class Coating:
    centers_nm: Annotated[
        str | None, _mirror("LIST", "One centre for each mirror, from the air side. Default: 5800.")
    ] = None
    profile: Annotated[
        str | None, _mirror("SHAPE", "step, linear, cubic or quintic (default).")
    ] = None
    grading: Annotated[
        str | None, _mirror("W", "From 0 to 0.5 (default); or one for each mirror.")
    ] = None
    pairs: Annotated[int | None, _mirror("N", "Default: 5.")] = None
    steps: Annotated[int | None, _mirror("N", "Slices in a ramp. Default: 20.")] = None
    high: Annotated[str | None, _mirror("MATERIAL", "Default: 2.0.")] = None
    low: Annotated[str | None, _mirror("MATERIAL", "Default: 1.3.")] = None
    low_porosity: Annotated[
        float | None,
        _mirror("SHARE", "Makes the low material porous. That is silica, unless --low says."),
    ] = None
    substrate: Annotated[str | None, _mirror("MATERIAL", "Default: 1.52.")] = None
    thickness_mm: Annotated[
        float | None, _mirror("MM", "The substrate's. Default: semi-infinite.")
    ] = None
    antireflection: Annotated[
        str | None,
        _mirror("KIND", "single, linear, cubic or quintic, on each bare face. Alone: no mirror."),
    ] = None
    antireflection_nm: Annotated[
        float, _mirror("NM", "The wavelength that it is designed for.")
    ] = 650.0

    @property
    def _mirror_flags(self) -> list[str]:
        names = (
            "centers_nm",
            "profile",
            "grading",
            "pairs",
            "steps",
            "high",
            "low",
            "low_porosity",
        )
        return [name for name in names if getattr(self, name) is not None]

    def _from_flags(self, substrate: Material | None, stacks: int | None) -> Model:
        from labkit.analysis.design import heat_mirror
        from labkit.analysis.mixtures import Porous
        from labkit.formats.material_file import load_material

        is_bare = self.antireflection is not None and not self._mirror_flags
        centers_nm = o.numbers("--centers-nm", self.centers_nm) or [5800.0] * (
            stacks or not is_bare
        )
        if stacks not in (None, len(centers_nm)):
            raise InputError(
                f"--stacks is {stacks}, but --centers-nm lists {len(centers_nm)}. Leave one of them out."
            )
        if self.profile == "step" and any(o.numbers("--grading", self.grading)):
            raise InputError(
                "A step profile has no grading. Leave out --grading, or choose a ramp with --profile."
            )
        given: dict[str, Any] = {
            "profile": self.profile,
            "pairs": self.pairs,
            "steps": self.steps,
            "substrate": substrate,
        }
        given |= {
            name: load_material(text)
            for name in ("high", "low")
            if (text := getattr(self, name)) is not None
        }
        if self.low_porosity is not None:
            given["low"] = Porous(
                material=load_material(self.low or "silica"), porosity=self.low_porosity
            )
        return heat_mirror(
            centers_nm,
            grading=o.numbers("--grading", self.grading) or 0.5,
            **{k: v for k, v in given.items() if v is not None},
        )

    def build(self, file: str | None, stacks: int | None = None) -> Model:
        from labkit.analysis.design import with_antireflection
        from labkit.formats.material_file import load_material
        from labkit.formats.model_file import load_model

        substrate = None if self.substrate is None else load_material(self.substrate)
        own = self._mirror_flags
        if self.antireflection is None and self.antireflection_nm != Coating.antireflection_nm:
            raise InputError(
                "--antireflection-nm goes with --antireflection. Add that, or leave it out."
            )
        if file is not None and (own or stacks):
            raise InputError(
                f"--{[*own, 'stacks'][0].replace('_', '-')} builds a mirror, so it does not go with a model file. "
                "Edit the file instead."
            )
        model = (
            self._from_flags(substrate, stacks)
            if file is None
            else load_model(file, substrate=substrate)
        )
        model = model.with_substrate(thickness_mm=self.thickness_mm)
        return (
            with_antireflection(
                model, profile=self.antireflection, center_nm=self.antireflection_nm
            )
            if self.antireflection
            else model
        )


def _write_design(
    outcome: Outcome, model: Model, save_model: str | None, layer_table: str | None
) -> Outcome:
    from labkit.analysis.design import optimisation
    from labkit.formats import model_writer
    from labkit.formats.spreadsheets import write_tables

    outcome.materials = list(model.materials())
    if save_model:
        model_writer.save_model(save_model, model)
        outcome.messages.append(f"Wrote {save_model}")
    if layer_table:
        rows = optimisation.layer_table(
            model, wavelength_nm=min(max(550, model.range_nm[0]), model.range_nm[1])
        )
        table = [list(rows[0]), *(list(row.values()) for row in rows)] if rows else []
        outcome.messages += [
            f"Wrote {each}" for each in write_tables(layer_table, {"Layers": table})
        ]
    return outcome


@command(
    "design evaluate",
    options=ANALYSIS,
    example="--centers-nm 5800,7800 --profile quintic --report design.html",
)
def evaluate(
    model: ModelFile = None,
    save_model: o.SaveModel = None,
    layer_table: LayerTable = None,
    out: Annotated[
        str | None,
        Option(metavar="FILE", help="Write the R, T and absorptance spectra: .csv or .xlsx."),
    ] = None,
    *,
    coating: Coating,
    judging: Judging,
) -> Outcome:
    """Solar T, thermal R, the stop band and the figure of merit of a coating."""
    from labkit.analysis import design
    from labkit.formats.spreadsheets import write_tables
    from labkit.reports.design import evaluation_section

    result = design.evaluate(coating.build(model), judging.conditions())
    outcome = Outcome(result.to_dict(), [evaluation_section(result)])
    if out:
        spectra = result.spectra()
        headings = [name if name == "wavelength_nm" else f"{name} (fraction)" for name in spectra]
        rows = [["# SIMULATED data"], headings, *zip(*spectra.values(), strict=True)]
        outcome.messages += [f"Wrote {each}" for each in write_tables(out, {"Spectra": rows})]
    return _write_design(outcome, result.model, save_model, layer_table)


@command(
    "design sweep",
    options=ANALYSIS,
    example="--vary pairs=2:8:2 --vary profile=step,quintic --plot sweep.png",
)
def sweep(
    vary: Annotated[
        list[str],
        Option(
            metavar="NAME=LIST",
            help="Once or twice: angle, polarisation, pairs, steps, grading, profile, high, low, center, center2 "
            "or receiver-k.",
        ),
    ],
    model: ModelFile = None,
    out: o.Summary = None,
    *,
    coating: Coating,
    judging: Judging,
) -> Outcome:
    """A design's figures against one or two of its settings, as a table and a line plot or heat map."""
    from labkit.analysis.design import sweeps
    from labkit.cli.output import export_tables, progress_bar
    from labkit.reports.design import sweep_section

    settings: dict[str, list[Any]] = {}
    for word, _, listed in (each.partition("=") for each in vary):
        if (name := sweeps.setting_name(word)) in settings:
            raise InputError(f"--vary names {word} twice. Give all its values in one list.")
        settings[name] = (
            list(map(o.spelled, listed.split(",")))
            if sweeps.takes_words(name)
            else list(o.numbers(f"--vary {word}", listed))
        )
    start = coating.build(model)
    with progress_bar() as progress:
        result = sweeps.sweep(start, settings, judging.conditions(), progress=progress)
    section = sweep_section(result)
    return Outcome(
        result.to_dict(),
        [section],
        messages=export_tables(out, section.tables) if out else [],
        materials=list(start.materials()),
    )


@command(
    "design optimize",
    options=ANALYSIS,
    example="--stacks 2 --vary centers,grading --save-model best.toml",
)
def optimize(
    model: ModelFile = None,
    stacks: Annotated[
        int | None, Option(min=1, max=12, metavar="N", help="How many mirrors to stack.")
    ] = None,
    vary: Annotated[
        str, Option(metavar="WHAT", help="centers, grading, or centers,grading.")
    ] = "centers",
    objective: Annotated[
        str, Option(metavar="GOAL", help="merit, or dish for a dish's useful heat.")
    ] = "merit",
    concentration: Annotated[float | None, Option(metavar="C", help="The dish's.")] = None,
    irradiance_w_m2: Annotated[float, Option(metavar="I", help="On the dish.")] = 900.0,
    thickness_errors: Annotated[
        str, Option(metavar="LIST", help="Relative random errors to try.")
    ] = "0.01,0.02,0.05",
    seed: o.Seed = 0,
    save_model: o.SaveModel = None,
    layer_table: LayerTable = None,
    *,
    coating: Coating,
    judging: Judging,
) -> Outcome:
    """Find the best centres and gradings, and what thickness errors cost.

    --save-model also writes the layer table beside the model, unless --layer-table names another place.
    """
    import functools

    from labkit.analysis import design
    from labkit.analysis.collectors import Dish
    from labkit.analysis.design.evaluation import figure_of_merit
    from labkit.cli.output import progress_bar
    from labkit.reports.design import optimum_section

    require_choice("objective", objective, ("merit", "dish"))
    if (objective == "dish") != (concentration is not None):
        raise InputError("--objective dish and --concentration go together. Give both, or neither.")
    goal: Any = figure_of_merit
    if concentration is not None:
        require_number("concentration", concentration, above=0)
        goal = functools.partial(
            Dish(irradiance_w_m2=irradiance_w_m2).power_w,
            concentration=concentration,
            receiver_k=judging.receiver_k,
        )
    start, errors = coating.build(model, stacks), o.numbers("--thickness-errors", thickness_errors)
    with progress_bar() as progress:
        best = design.optimize(
            start,
            judging.conditions(),
            vary=vary.split(","),
            objective=goal,
            thickness_errors=errors,
            seed=seed,
            progress=progress,
        )
    outcome = Outcome(
        best.to_dict(),
        [
            optimum_section(
                best, objective="Useful heat (W)" if concentration else "Figure of merit"
            )
        ],
    )
    beside = save_model and str(Path(save_model).with_name(f"{Path(save_model).stem}-layers.csv"))
    return _write_design(outcome, best.model, save_model, layer_table or beside)
