"""Opening, describing, checking and serving benches."""

from __future__ import annotations

import os
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import tomli_w

from labkit._tables import check
from labkit.drivers.benches.base import Bench
from labkit.drivers.benches.gonio import GonioBench
from labkit.drivers.benches.stepping import SteppingBench
from labkit.drivers.benches.whole import WholeBench
from labkit.drivers.clock import Clock, VirtualClock
from labkit.drivers.config import FORMAT_VERSION, BenchConfig
from labkit.drivers.sim import samples
from labkit.drivers.sim.benches import BENCH_NAMES, Simulator
from labkit.drivers.sim.operator import RemoteOperator
from labkit.errors import FileError, InputError, LabkitError, message_of, require_choice, suggest
from labkit.formats.files import PathLike, is_file, read_file
from labkit.formats.model_file import load_model
from labkit.formats.toml_file import load_toml
from labkit.formats.writing import write_file
from labkit.workflows.sources import load_certificate

__all__ = ["Check", "check_bench", "open_bench", "serve_bench", "write_bench_file"]

_KINDS = ("spectrophotometer", "gonio", "shimadzu")


def _build(config: BenchConfig, clock: Clock, where: str) -> Bench:
    if config.spectrophotometer is not None:
        if config.monochromator or config.detector or config.stages:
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
    return samples.named_sample(name or "low-iron-glass")


def bench_on(simulator: Simulator) -> Bench:
    config = check(BenchConfig, simulator.description(), simulator.name)
    bench = _build(config, simulator.optics.clock, simulator.name)
    bench.robot = simulator.place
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
        bench.robot = operator.place
        bench.standards = samples.standards()
    for collection, name in config.standards.model_dump(exclude_none=True).items():
        bench.standards[collection] = load_certificate(Path(path).parent / name)
    bench.recipe = {"name": str(Path(path).resolve())}
    return bench


def open_bench(
    name: PathLike,
    *,
    sim_sample: str | None = None,
    sim_seed: int | None = None,
    sim_realtime: bool = False,
) -> Bench:
    """A simulated bench by name, or a bench file. No instrument is touched until it is used."""
    name = os.fspath(name)
    if name not in BENCH_NAMES:
        if not is_file(name):
            raise InputError(
                f"'{name}' is neither a bench file nor a simulated bench. "
                f"{suggest(name, BENCH_NAMES)}"
            )
        if sim_sample is not None or sim_seed is not None or sim_realtime:
            raise InputError(
                f"--sim-sample, --sim-seed and --sim-realtime go with a simulated bench, and "
                f"{name} is a bench file. Leave them out."
            )
        return _from_file(name)
    with ExitStack() as running:
        simulator = Simulator(
            name, _simulated_sample(sim_sample), seed=sim_seed, realtime=sim_realtime
        )
        bench = bench_on(running.enter_context(simulator))
        bench.resources = running.pop_all()
    is_model = sim_sample not in (None, *samples.SAMPLE_NAMES)
    bench.recipe = {
        "name": name,
        "sim_sample": str(Path(str(sim_sample)).resolve()) if is_model else sim_sample,
        "sim_seed": sim_seed,
    }
    return bench


def write_bench_file(path: PathLike, *, kind: str = "spectrophotometer") -> None:
    """A commented example to edit: `spectrophotometer`, `gonio` or `shimadzu`."""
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


def _exercise(bench: Bench, role: str, *, home: bool) -> str | None:
    """Tries a connected instrument. Returns a problem that it does not raise by itself."""
    if isinstance(bench, SteppingBench) and role == "detector":
        flag = bench.detector.read(repeats=1).flag
        if flag:
            title = bench.drivers[role].title
            return f"{title} reads '{flag}'. Dim the light, or lower the gain before it."
    if isinstance(bench, GonioBench) and role == "stages":
        if home:
            for axis in bench.axes:
                bench.stages.home(axis)
        bench.check_travel([])
    return None


def check_bench(bench: Bench, *, home: bool = False) -> list[Check]:
    """Talks to every instrument, even after one has failed. Nothing moves unless `home` is set."""
    if home and not isinstance(bench, GonioBench):
        raise InputError(f"{bench.config.name} has no stages to home. Leave out --home.")
    checks = []
    for role, driver in bench.drivers.items():
        identity = None
        try:
            identity = bench.connect_one(role)["identity"]
            problem = _exercise(bench, role, home=home)
        except LabkitError as error:
            problem = message_of(error)
        finally:
            if home and role == "stages":
                bench.make_safe()
        settings = driver.settings
        is_ok = problem is None
        checks.append(Check(role, settings.driver, settings.resource, is_ok, identity, problem))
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
