"""The base of every driver, and the registry that finds one by name."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from importlib import metadata
from typing import Any, ClassVar, Generic, Literal, TypeVar

from pydantic import Field, field_validator

from labkit._tables import Table
from labkit.drivers.clock import Clock
from labkit.drivers.link import Dialect, Link
from labkit.drivers.port import Interface, guess_interface, resolve_alias
from labkit.errors import InputError, require_choice

__all__ = ["Driver", "DriverSettings"]

ENTRY_POINT_GROUP = "labkit.drivers"
_BUILT_IN = {
    "cornerstone-260": "cornerstone:Cornerstone",
    "cornerstone-130b": "cornerstone_b:Cornerstone130B",
    "cornerstone-260b": "cornerstone_b:Cornerstone260B",
    "acton-spectrapro": "acton:SpectraPro",
    "sr830": "sr830:SR830",
    "sr860": "sr860:SR860",
    "sr865": "sr860:SR865",
    "sr865a": "sr860:SR865A",
    "pm100": "pm100:PM100",
    "pm100d": "pm100:PM100",
    "pm100a": "pm100:PM100",
    "pm100usb": "pm100:PM100",
    "pm400": "pm100:PM100",
    "keithley-6485": "keithley6485:Keithley6485",
    "esp300": "esp300:ESP300",
    "esp301": "esp300:ESP300",
    "thorlabs-apt": "thorlabs_apt:ThorlabsAPT",
    "shimadzu-uv-1600": "shimadzu:UV1600",
    "shimadzu-uvmini-1240": "shimadzu:UVmini1240",
}
Ending = Literal["cr", "lf", "crlf", "lfcr"]
_ENDINGS = {"cr": "\r", "lf": "\n", "crlf": "\r\n", "lfcr": "\n\r"}


class DriverSettings(Table):
    """An instrument's table in a bench file. A driver adds its own keys by subclassing.

    `driver` is the driver's name, and `resource` is the VISA address, such as ``ASRL3::INSTR``.
    `timeout_s` is the longest wait for a reply, in seconds. `baud_rate`, and the endings of replies
    (`read_end`) and of commands (`write_end`), replace the dialect's. `interface` is the connector
    in use on the instrument, where the address does not show it.
    """

    driver: str = ""
    resource: str
    timeout_s: float = Field(2.0, gt=0)
    baud_rate: int | None = Field(None, gt=0)
    interface: Interface | None = None
    read_end: Ending | None = None
    write_end: Ending | None = None

    @field_validator("read_end", "write_end", mode="before")
    @classmethod
    def _name_the_ending(cls, value: Any) -> Any:
        """An ending may also be given as its characters, or as a front panel shows it."""
        if not isinstance(value, str):
            return value
        return value.lower().replace("\r", "cr").replace("\n", "lf").replace("+", "")

    @property
    def is_serial(self) -> bool:
        """A raw socket counts, unless `interface` says otherwise."""
        return (self.interface or guess_interface(self.resource)) == "serial"


Settings = TypeVar("Settings", bound=DriverSettings)


class Driver(ABC, Generic[Settings]):
    """One instrument. Construction touches no hardware; `connect` does.

    `settings` is its table from the bench file, and `clock` is what it waits by (real time by
    default). `visa_library` is pyvisa's name for the backend; ``@py`` is pyvisa-py.
    """

    title: ClassVar[str]
    settings_table: ClassVar[type[DriverSettings]] = DriverSettings

    def __init__(
        self, settings: Settings, *, clock: Clock | None = None, visa_library: str = "@py"
    ) -> None:
        address = resolve_alias(settings.resource, visa_library)
        if settings.interface is None and address != settings.resource:
            settings = settings.model_copy(update={"interface": guess_interface(address)})
        self.settings = settings
        self.clock = clock or Clock()
        dialect = self.dialect()
        if settings.baud_rate:
            dialect = replace(dialect, baud_rate=settings.baud_rate)
        if settings.read_end:
            dialect = replace(dialect, read_end=_ENDINGS[settings.read_end], any_line_end=False)
        if settings.write_end:
            dialect = replace(dialect, write_end=_ENDINGS[settings.write_end])
        self.link = Link(
            self.title,
            settings.resource,
            dialect,
            timeout_s=settings.timeout_s,
            visa_library=visa_library,
        )

    @abstractmethod
    def dialect(self) -> Dialect:
        """How this instrument frames its messages."""

    @abstractmethod
    def connect(self) -> dict[str, Any]:
        """Sets it up without moving anything. Returns its `identity` and the settings read back."""

    def make_safe(self) -> None:
        """Stops any motion and shuts out the light, where the instrument can."""

    def close(self) -> None:
        """Ends the connection. The instrument stays as it is."""
        self.link.close()


def find_driver(name: str) -> type[Driver[Any]]:
    """The driver that a bench file calls `name`: a built-in one, or else an installed package's."""
    points = {
        key: metadata.EntryPoint(key, f"labkit.drivers.instruments.{target}", ENTRY_POINT_GROUP)
        for key, target in _BUILT_IN.items()
    }
    if name not in points:
        installed = {point.name: point for point in metadata.entry_points(group=ENTRY_POINT_GROUP)}
        points = installed | points
    require_choice("driver", name, points)
    try:
        found: type[Driver[Any]] = points[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"The driver '{name}' cannot be loaded ({error}). Reinstall its package."
        ) from error
    return found
