"""Opening, describing, checking and serving benches."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields, replace
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

import tomli_w

from labkit._tables import check
from labkit.drivers.benches.axis_records import AxisRecords
from labkit.drivers.benches.base import Bench
from labkit.drivers.benches.gonio import GonioBench
from labkit.drivers.benches.stepping import SteppingBench
from labkit.drivers.benches.whole import WholeBench
from labkit.drivers.clock import Clock, VirtualClock
from labkit.drivers.config import FORMAT_VERSION, BenchConfig
from labkit.drivers.confirming import Confirm
from labkit.drivers.plan import Sweep
from labkit.drivers.roles import Detector
from labkit.drivers.sim import samples
from labkit.drivers.sim.benches import BENCH_NAMES, Simulator
from labkit.drivers.sim.operator import RemoteOperator
from labkit.drivers.sim.parts import Faults
from labkit.drivers.traffic import TrafficLog
from labkit.errors import (
    FileError,
    InputError,
    LabkitError,
    message_of,
    require_choice,
    require_number,
    suggest,
)
from labkit.formats.files import PathLike, is_file, read_file
from labkit.formats.model_file import load_model
from labkit.formats.toml_file import load_toml
from labkit.formats.writing import write_file
from labkit.workflows.arguments import Words, named_values, numbers, words
from labkit.workflows.measuring.spheres import sphere_of
from labkit.workflows.sources import load_certificate

__all__ = ["Check", "check_bench", "open_bench", "serve_bench", "write_bench_file"]

_KINDS = ("spectrophotometer", "gonio", "shimadzu", "solar-band")
_USUAL_SAMPLE = "low-iron-glass"
_LOG_OPENING = '{"time"'


def _build(config: BenchConfig, clock: Clock, where: str) -> Bench:
    if config.sphere is not None and config.sphere.substitution == "geometry":
        sphere_of(config.sphere, where)  # A mistake is named before any scan.
    if config.spectrophotometer is not None:
        if config.monochromator or config.detector or config.monitor or config.stages:
            raise FileError(
                f"{where}: [spectrophotometer] is a whole bench. "
                "Remove the other instruments' tables."
            )
        return WholeBench(config, clock=clock, where=where)
    if config.stages or config.gonio:
        return GonioBench(config, clock=clock, where=where)
    return SteppingBench(config, clock=clock, where=where)


def _simulated_sample(name: str | None) -> samples.SimulatedSample:
    if (
        name is not None
        and name not in samples.SAMPLE_NAMES
        and (is_file(name) or name.endswith(".toml"))
    ):
        return samples.SimulatedSample(load_model(name))
    return samples.named_sample(name or _USUAL_SAMPLE)


def _faults(given: Mapping[str, float] | Words | None) -> dict[str, float]:
    sizes = {}
    for name, size in named_values(words(given) if isinstance(given, str) else given):
        name = name.replace("-", "_")
        require_choice("simulated fault", name, [each.name for each in fields(Faults)])
        sizes[name] = numbers(f"--sim-faults {name}", size)[0]
        is_share = not name.endswith(("_nm", "_deg"))
        largest = 0.5 if is_share else 30
        require_number(name, sizes[name], at_least=-largest, at_most=largest)
    return sizes


def _staff(bench: Bench, robot: Callable[[Sweep], None]) -> None:
    """Gives a simulated bench its operator, who agrees to everything."""
    bench.robot = robot
    if isinstance(bench, GonioBench):
        bench.axes.confirm = lambda question: True


def _mount_by_name(bench: Bench, simulator: Simulator, name: str) -> None:
    """In a queue, a sample that is named after a simulated one is that one."""
    optics = simulator.optics
    if name != optics.own_sample.model.name:
        optics.own_sample = samples.named_sample(
            name if name in samples.SAMPLE_NAMES else _USUAL_SAMPLE
        )
        optics.mount(optics.own_sample)
        bench.mounted_sample = optics.own_sample.facts


def bench_on(simulator: Simulator) -> Bench:
    config = check(BenchConfig, simulator.description(), simulator.name)
    bench = _build(config, simulator.optics.clock, simulator.name)
    _staff(bench, simulator.place)
    bench.robot_fits = simulator.optics.fit
    bench.standards = dict(simulator.optics.standards)
    bench.mounted_sample = simulator.optics.sample.facts
    return bench


def _from_file(path: str) -> Bench:
    source = read_file(path)
    document = load_toml(source, newest_format=FORMAT_VERSION)
    config = check(BenchConfig, {"name": Path(path).stem} | document, path)
    served = config.simulator
    bench = _build(config, VirtualClock() if served and not served.realtime else Clock(), path)
    if served:
        operator = RemoteOperator(served.resource)
        bench.resources.callback(operator.link.close)
        _staff(bench, operator.place)
        bench.standards = samples.standards()
    for collection, name in config.standards.model_dump(exclude_none=True).items():
        bench.standards[collection] = load_certificate(Path(path).parent / name)
    if config.sphere is not None and isinstance(config.sphere.wall_reflectance, str):
        bench.wall = load_certificate(Path(path).parent / config.sphere.wall_reflectance)
    bench.recipe = {"name": str(Path(path).resolve())}
    if isinstance(bench, GonioBench) and not served:
        axes = bench.axes.by_part.values()
        wiring = [(axis.part, axis.number) for axis in axes], bench.stage_resources
        bench.axes.records = AxisRecords(f"{bench.recipe['name']} {wiring}")
    return bench


def open_bench(
    name: PathLike,
    *,
    sim_sample: str | None = None,
    sim_seed: int | None = None,
    sim_realtime: bool = False,
    sim_faults: Mapping[str, float] | Words | None = None,
) -> Bench:
    """A simulated bench by name, or a bench file. No instrument is touched until it is used."""
    name = os.fspath(name)
    if name not in BENCH_NAMES:
        if not is_file(name):
            raise InputError(
                f"'{name}' is neither a bench file nor a simulated bench. "
                f"{suggest(name, BENCH_NAMES)}"
            )
        if sim_sample is not None or sim_seed is not None or sim_realtime or sim_faults:
            raise InputError(
                "--sim-sample, --sim-seed, --sim-faults and --sim-realtime go with a simulated "
                f"bench, and {name} is a bench file. Leave them out."
            )
        return _from_file(name)
    faults = _faults(sim_faults)
    with ExitStack() as running:
        simulator = Simulator(
            name, _simulated_sample(sim_sample), seed=sim_seed, realtime=sim_realtime
        )
        simulator.optics.faults = Faults(**faults)
        bench = bench_on(running.enter_context(simulator))
        bench.robot_mounts = partial(_mount_by_name, bench, simulator)
        bench.resources = running.pop_all()
    is_model = sim_sample not in (None, *samples.SAMPLE_NAMES)
    bench.recipe = {
        "name": name,
        "sim_sample": str(Path(str(sim_sample)).resolve()) if is_model else sim_sample,
        "sim_seed": sim_seed,
    }
    if faults:
        bench.recipe["sim_faults"] = faults
    return bench


def write_bench_file(path: PathLike, *, kind: str = "spectrophotometer") -> None:
    """A commented example to edit: `spectrophotometer`, `solar-band`, `gonio` or `shimadzu`."""
    require_choice("kind of bench", kind, _KINDS)
    template = resources.files("labkit.drivers") / "templates" / f"{kind}.toml"
    write_file(path, template.read_text(encoding="utf-8"), overwrite=False)


@dataclass(frozen=True)
class Check:
    """How one instrument answered. `problem` says what is wrong, and what to do."""

    role: str
    driver: str
    resource: str
    ok: bool
    identity: str | None
    problem: str | None


@contextmanager
def logging_traffic(bench: Bench, path: PathLike | None) -> Iterator[None]:
    """Adds every byte to or from the bench's instruments to the file at `path`, if there is one."""
    if path is None:
        yield
        return
    with ExitStack() as stack:
        try:
            stream = stack.enter_context(Path(path).open("a+", encoding="latin-1", newline="\n"))
            stream.seek(0)
            opening = stream.read(len(_LOG_OPENING))
        except OSError as error:
            raise FileError(
                f"{path} cannot be written ({error.strerror}). Give --log-traffic another name."
            ) from error
        if opening not in ("", _LOG_OPENING):
            raise FileError(
                f"{path} is no traffic log, and was left untouched. "
                "Give --log-traffic another name."
            )
        stream.seek(0, os.SEEK_END)
        log = TrafficLog(stream)
        for driver in bench.drivers.values():
            driver.link.traffic = log
            stack.callback(setattr, driver.link, "traffic", None)
        yield


@contextmanager
def attended(bench: Bench, confirm: Confirm | None) -> Iterator[None]:
    """`confirm` answers questions about the stages. A simulated operator answers for itself."""
    if not isinstance(bench, GonioBench) or bench.robot is not None:
        yield
        return
    earlier = bench.axes.confirm
    bench.axes.confirm = confirm or earlier
    try:
        yield
    finally:
        bench.axes.confirm = earlier


def _reading_problem(bench: Bench, role: str) -> str | None:
    """Tries a connected meter. Returns a problem that it does not raise by itself."""
    meter = bench.drivers[role]
    if not isinstance(meter, Detector):
        return None
    flag = meter.read(repeats=1).flag
    if not flag:
        return None
    return f"{meter.title} reads '{flag}'. Dim the light, or lower the gain before it."


def _place_axes(bench: GonioBench, *, home: bool, stated_deg: Mapping[str, float]) -> None:
    try:
        for axis in bench.axes.by_part.values():
            axis.stages.limits_deg(axis.channel)  # It refuses an axis that is not in degrees.
        for part, angle_deg in stated_deg.items():
            bench.axes.state(part, angle_deg)
        if home:
            bench.axes.home(but=stated_deg)
        bench.check_travel([])
    finally:
        if home:
            bench.make_safe()


def _check_one(bench: Bench, role: str) -> Check:
    identity = None
    try:
        identity = bench.connect_one(role)["identity"]
        problem = _reading_problem(bench, role)
    except LabkitError as error:
        problem = message_of(error)
    settings = bench.drivers[role].settings
    return Check(role, settings.driver, settings.resource, problem is None, identity, problem)


def check_bench(
    bench: Bench,
    *,
    home: bool = False,
    arm_deg: float | None = None,
    sample_deg: float | None = None,
    confirm: Confirm | None = None,
) -> list[Check]:
    """Talks to every instrument, even after one has failed. Nothing moves unless `home` is set.

    `arm_deg` and `sample_deg` state where a stage truly stands, in place of homing it. Homing needs
    a True from `confirm`, which is given the question. By default that is asked on standard input.
    """
    given_deg = {"arm": arm_deg, "sample": sample_deg}
    stated_deg = {part: angle for part, angle in given_deg.items() if angle is not None}
    for part, angle_deg in stated_deg.items():
        require_number(f"--{part}-deg", angle_deg, at_least=-360, at_most=360)
    if (home or stated_deg) and not isinstance(bench, GonioBench):
        flag = "--home" if home else f"--{next(iter(stated_deg))}-deg"
        raise InputError(f"{bench.config.name} has no stages to home. Leave out {flag}.")
    with bench.held(), attended(bench, confirm):
        checks = [_check_one(bench, role) for role in bench.drivers]
        stages = [place for place, each in enumerate(checks) if each.role.startswith("stages")]
        if isinstance(bench, GonioBench) and all(checks[place].ok for place in stages):
            try:
                _place_axes(bench, home=home, stated_deg=stated_deg)
            except LabkitError as error:
                for place in stages:
                    checks[place] = replace(checks[place], ok=False, problem=message_of(error))
    return checks


def serve_bench(
    name: str,
    *,
    sim_sample: str | None = None,
    sim_seed: int | None = None,
    sim_realtime: bool = False,
    port: int = 0,
    out: PathLike | None = None,
) -> Simulator:
    """Starts a simulator for other programs; use it in a `with` block.

    `out` gets a bench file that points at it. `port` is the first of its loopback ports.
    """
    heading = (
        "# A SIMULATED bench, written by `labkit bench serve`. It works while that command runs.\n"
    )
    with ExitStack() as running:
        simulator = Simulator(
            name,
            _simulated_sample(sim_sample),
            seed=sim_seed,
            realtime=sim_realtime,
            served=True,
            port=port,
        )
        description: dict[str, Any] = running.enter_context(simulator).description()
        if out is not None:
            is_ours = is_file(out) and Path(out).read_bytes().startswith(heading.encode())
            write_file(out, heading + tomli_w.dumps(description), overwrite=is_ours)
        running.pop_all()
    return simulator
