"""A simulated Thorlabs power meter of the PM100 family, with a photodiode or a thermal head."""

from __future__ import annotations

import math
import re

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.rc_filter import RCFilter
from labkit.drivers.sim.server import Device, one_of

_AMPS_AT_FULL_LIGHT = 2e-5
_DARK_A = 3e-11
_NOISE_A = 2e-11  # Of one sample.
_FLICKER = 4e-4  # Noise as a share of the signal.
_AMPS_PER_WATT_PER_NM = 6e-4
_LARGEST_RANGE_A = 5e-3
_THERMAL_WATTS_AT_FULL_LIGHT = 1e-2
_THERMAL_NOISE_W_PER_ROOT_HZ = 1e-6
_THERMAL_RANGE_NM = (190.0, 20000.0)
_SAMPLE_S = 0.003
_OVER_RANGE = 9.9e37
# By the kind of the bench's sensor.
_RANGES_NM = {"two-colour": (200.0, 2600.0), "silicon": (200.0, 1100.0), "ingaas": (800.0, 2600.0)}
# The name, serial number, calibration note, type, subtype and flags.
_HEADS = {
    "photodiode": "{kind} photodiode,SIMULATED,none,1,18,33",
    "thermal": "thermal head,SIMULATED,none,2,18,353",
    "none": "no sensor,,,0,0,0",
}
# The capitals are SCPI's short form.
_KEYWORDS = (
    "AVERage COLLect CONFigure CORRection COUNt CURRent ERRor INITiate LFRequency MAGNitude "
    "MAXimum MEASure MINimum POWer RANGe REFerence SENSe SENSor STATe SYSTem UPPer WAVelength"
)
_SHORT_FORMS = {word.upper(): re.sub("[a-z]", "", word) for word in _KEYWORDS.split()}
_OPTIONAL = ("SENS", "DC", "SCAL", "SCALAR", "UPP", "NEXT")
_SWITCHES = ("CURR:RANG:AUTO", "POW:RANG:AUTO", "CURR:REF:STAT")
_UNDEFINED = '-113,"Undefined header"'
_CONFLICT = '-221,"Settings conflict"'
_OUT_OF_RANGE = '-222,"Data out of range"'


def _short(header: str) -> str:
    """A command's header in its short form, without the keywords that may be left out."""
    words = [_SHORT_FORMS.get(word, word) for word in header.strip(":?").split(":")]
    return ":".join(word for word in words if word not in _OPTIONAL)


class SimulatedPM100D(Device):
    """A power meter, whose `head` is `photodiode`, `thermal` or `none`.

    `settings` are keyed by their short commands, without SENS. `errors` is its error queue.
    """

    model = "PM100D"

    def __init__(self, optics: Optics) -> None:
        super().__init__(optics)
        self.head = "photodiode"
        self.errors: list[str] = []
        self.quantity = "POW"
        self.unit = "W"
        self.settings = {
            "CURR:RANG:AUTO": 1.0,
            "POW:RANG:AUTO": 1.0,
            "CURR:RANG": _LARGEST_RANGE_A,
            "CURR:REF:STAT": 0.0,
            "CURR:REF": 1e-6,
            "AVER:COUN": 1.0,
            "CORR:WAV": 1064.0,
            "CORR:COLL:ZERO:STAT": 0.0,
            "CORR:COLL:ZERO:MAGN": 0.0,
            "SYST:LFR": 50.0,
        }
        self._thermopile = RCFilter(optics, time_constant_s=1.0, order=1)
        self._thermal_readings = 0
        optics.observers.append(self._warm)

    @property
    def _kind(self) -> str:
        return (self.sensor or self.optics.fitted_sensor).kind

    @property
    def _range_nm(self) -> tuple[float, float]:
        return _THERMAL_RANGE_NM if self.head == "thermal" else _RANGES_NM[self._kind]

    def _warm(self) -> None:
        if self.head == "thermal":
            self._thermopile.advance(_THERMAL_WATTS_AT_FULL_LIGHT * self.optics.light(self.sensor))

    def feed(self, received: bytes) -> bytes:
        sent = ""
        for line in self._lines(received, b"\n"):
            replies = ";".join(filter(None, map(self._run, line.upper().split(";"))))
            if replies:
                sent += f"{replies}\n"
        return sent.encode()

    def _run(self, command: str) -> str:
        header, _, argument = command.strip().partition(" ")
        word = _short(header)
        if "CURR" in word and self.head != "photodiode":
            return self._refuse(_CONFLICT)
        try:
            if header.endswith("?"):
                return self._answer(word, _short(argument.strip()))
            self._act(word, argument.strip())
        except ValueError:
            self._refuse(_OUT_OF_RANGE)
        return ""

    def _refuse(self, error: str) -> str:
        self.errors.append(error)
        return ""

    def _set_within(self, word: str, argument: str, lowest: float, highest: float) -> None:
        if not lowest <= float(argument) <= highest:
            raise ValueError(argument)
        self.settings[word] = float(argument)

    def _act(self, word: str, argument: str) -> None:
        """A bad argument is a ValueError."""
        if word in ("CONF:CURR", "CONF:POW"):
            self.quantity = word.removeprefix("CONF:")
        elif word in _SWITCHES:
            self.settings[word] = one_of(argument, "0", "OFF", "1", "ON") in ("1", "ON")
        elif word == "POW:UNIT":
            self.unit = one_of(argument, "W", "DBM")
        elif word == "CURR:RANG":
            self._set_within(word, argument, 0, _LARGEST_RANGE_A)
            self.settings["CURR:RANG:AUTO"] = 0
        elif word == "AVER:COUN":
            self._set_within(word, argument, 1, 10_000)
        elif word == "CORR:WAV":
            self._set_within(word, argument, *self._range_nm)
        elif word == "SYST:LFR":
            self.settings[word] = int(one_of(argument, "50", "60"))
        elif word == "CORR:COLL:ZERO:INIT":
            self.settings["CORR:COLL:ZERO:MAGN"] = self._photocurrent_a()
        elif word == "*CLS":
            self.errors.clear()
        else:
            self._refuse(_UNDEFINED)

    def _answer(self, word: str, argument: str) -> str:
        if word in ("MEAS:CURR", "MEAS:POW"):
            self.quantity = word.removeprefix("MEAS:")
            return self._read()
        if word == "READ":
            return self._read()
        if word == "SYST:ERR":
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        if word == "CORR:WAV" and argument:
            shortest_nm, longest_nm = self._range_nm
            return f"{shortest_nm if one_of(argument, 'MIN', 'MAX') == 'MIN' else longest_nm:E}"
        if word in self.settings:
            return f"{self.settings[word]:G}"
        texts = {
            "*IDN": f"Thorlabs,{self.model},SIMULATED,2.8.0",
            "SYST:IDN": _HEADS[self.head].format(kind=self._kind),
            "CONF": self.quantity,
            "POW:UNIT": self.unit,
        }
        return texts.get(word) or self._refuse(_UNDEFINED)

    def _photocurrent_a(self) -> float:
        current_a = _DARK_A + _AMPS_AT_FULL_LIGHT * self.optics.light(self.sensor)
        white_a = _NOISE_A / math.sqrt(self.settings["AVER:COUN"])
        return float(
            self.optics.random.normal(current_a, math.hypot(white_a, _FLICKER * current_a))
        )

    def _photodiode_reading(self) -> float:
        settings = self.settings
        current_a = self._photocurrent_a()
        is_automatic = settings[f"{self.quantity}:RANG:AUTO"]
        if current_a > (_LARGEST_RANGE_A if is_automatic else settings["CURR:RANG"]):
            return _OVER_RANGE
        current_a -= settings["CORR:COLL:ZERO:MAGN"]
        if self.quantity == "CURR":
            return current_a - settings["CURR:REF:STAT"] * settings["CURR:REF"]
        return self._in_unit(current_a / (_AMPS_PER_WATT_PER_NM * settings["CORR:WAV"]))

    def _thermal_reading(self) -> float:
        self._warm()
        self._thermal_readings += 1
        if self._thermal_readings <= 2:  # As a real head may.
            return _OVER_RANGE
        power_w = self._thermopile.sample(
            noise_per_root_hz=_THERMAL_NOISE_W_PER_ROOT_HZ, flicker=_FLICKER
        )
        return self._in_unit(power_w.real)

    def _in_unit(self, power_w: float) -> float:
        if self.unit == "W":
            return power_w
        return 10 * math.log10(power_w / 1e-3) if power_w > 0 else -_OVER_RANGE

    def _read(self) -> str:
        self.optics.wait(self.settings["AVER:COUN"] * _SAMPLE_S)
        reading = _OVER_RANGE
        if self.head == "photodiode":
            reading = self._photodiode_reading()
        elif self.head == "thermal":
            reading = self._thermal_reading()
        return f"{reading:.8E}"


class SimulatedPM100A(SimulatedPM100D):
    """The same under the name of the PM100A."""

    model = "PM100A"


class SimulatedPM100USB(SimulatedPM100D):
    """The same under the name of the PM100USB."""

    model = "PM100USB"


class SimulatedPM400(SimulatedPM100D):
    """The same under the name of the PM400."""

    model = "PM400"
