"""The Cornerstone B, SR860 and PM100 drivers against transcripts from their protocol sheets."""

import pytest

from labkit.errors import InstrumentError

from transcripts import scripted

CS_IDENTITY = "Newport Corp,CS260B,1234,V1"


def cornerstone(*steps, echo=False, first_reply=""):
    """A whole transcript. A step is a command, or a question with its reply."""
    opening = [
        *(("HANDSHAKE 0", first_reply), ("*IDN?", CS_IDENTITY)),
        *("HANDSHAKE 0", ("*IDN?", CS_IDENTITY)),
        *(("IDLE?", "1"), ("ERROR?", "0")),
    ]
    transcript = []
    for step in (*opening, *steps):
        request, reply = (step, "") if isinstance(step, str) else step
        echoed = f"{request}\r\n" if echo else ""
        transcript.append((f"{request}\r\n", echoed + (f"{reply}\r\n" if reply else "")))
    return transcript


@pytest.mark.parametrize("first_reply", ["", "00", "\xff\x00junk"])
@pytest.mark.parametrize("echo", [True, False])
def test_cornerstone_polls_until_each_move_has_ended(echo, first_reply):
    transcript = cornerstone(
        *(("IDLE?", "1"), ("GRATING?", "1,1200,BLUE"), "GRATING 2", ("IDLE?", "0"), ("IDLE?", "1")),
        *(("ERROR?", "501"), ("ERROR?", "0"), ("GRATING?", "2,600,RED")),
        *(("IDLE?", "1"), ("SHUTTER?", "C"), "SHUTTER O", ("IDLE?", "1"), ("ERROR?", "0")),
        ("SHUTTER?", "o"),
        *("GOWAVE 587.100", ("IDLE?", "0"), ("IDLE?", "1"), ("ERROR?", "0")),
        *(("GRATING?", "2,600,RED"), ("SHUTTER?", "O"), ("WAVE?", "587.11")),
        echo=echo,
        first_reply=first_reply,
    )
    with scripted("cornerstone-260b", transcript) as driver:
        driver.select_grating(2)
        driver.set_shutter(is_open=True)
        assert driver.go_to(wavelength_nm=587.1) == 587.11


def test_cornerstone_does_not_repeat_a_move_after_a_garbled_reply():
    transcript = cornerstone(
        *("GOWAVE 500.000", ("IDLE?", "#"), ("*IDN?", CS_IDENTITY), ("IDLE?", "1")),
        *(("ERROR?", "0"), ("WAVE?", "500.01")),
    )
    with scripted("cornerstone-130b", transcript) as driver:
        assert driver.go_to(wavelength_nm=500) == 500.01


def test_cornerstone_names_a_port_by_its_letter_if_the_number_is_refused():
    transcript = cornerstone(
        *(("IDLE?", "1"), ("OUTPORT?", "1")),
        *("OUTPORT 2", ("IDLE?", "1"), ("ERROR?", "2"), ("ERROR?", "0")),
        *("OUTPORT L", ("IDLE?", "1"), ("ERROR?", "0"), ("OUTPORT?", "2")),
    )
    with scripted("cornerstone-260b", transcript) as driver:
        driver.select_port(2)
        with pytest.raises(InstrumentError, match="no exit port 3"):
            driver.select_port(3)


@pytest.mark.parametrize("code, meaning", [("3", "not allowed"), ("10", "system error")])
def test_cornerstone_errors(code, meaning):
    transcript = cornerstone("GOWAVE 9000.000", ("IDLE?", "1"), ("ERROR?", code), ("ERROR?", "0"))
    with (
        scripted("cornerstone-260b", transcript) as driver,
        pytest.raises(InstrumentError, match=meaning),
    ):
        driver.go_to(wavelength_nm=9000)


def lines(steps, reply_end="\n"):
    pairs = [(step, "") if isinstance(step, str) else step for step in steps]
    return [(f"{request}\n", reply and reply + reply_end) for request, reply in pairs]


def set_and_read(*commands):
    return [(f"{each}\n{each.split()[0]}?", each.split()[1]) for each in commands]


def lock_in_reading(snapshot, *, state="0", level="2"):
    return [
        *(("LIAS?", "0"), ("SNAP? 0,1,2", snapshot)),
        *(("CUROVLDSTAT?", state), ("ILVL?", level), ("LIAS?", state)),
    ]


LOCK_IN_ERRORS = [("*ESR?", "0"), ("ERRS?", "0")]
LOCK_IN = [
    ("*IDN?", "Welcome to the SR865A\r\nStanford_Research_Systems,SR865A,003000,V1.51"),
    "*CLS",
    *set_and_read("RSRC 1", "RTRG 1", "REFZ 1", "HARM 1", "IVMD 0", "ISRC 0", "ICPL 0", "IGND 0"),
    *set_and_read("ADVFILT 0", "SYNC 0", "OFSL 3", "OFLT 9", "SCAL 0"),
    *("COFA 0, 0", "CRAT 0, 0", "COFA 1, 0", "CRAT 1, 0", "COFA 2, 0", "CRAT 2, 0"),
    *set_and_read("IRNG 0"),
    *LOCK_IN_ERRORS,
    ("FREQEXT?", "810.02"),
]
LOCK_IN_CHECK = (
    "RSRC?;RTRG?;REFZ?;HARM?;IVMD?;ISRC?;ICPL?;IGND?;ADVFILT?;SYNC?;OFSL?;OFLT?",
    "1;1;1;1;0;0;0;0;0;0;3;9",
)


@pytest.mark.parametrize("reply_end", ["\n", "\r\n", "\r"])
def test_lock_in_ranges_its_input_and_passes_over_the_bits_of_the_display(reply_end):
    steps = [
        *(("ILVL?", "0"), *set_and_read("IRNG 1"), ("ILVL?", "2")),
        *lock_in_reading("0.03,-0.04,0.05", state=str(0b111100000011)),
        *(LOCK_IN_CHECK, *LOCK_IN_ERRORS),
    ]
    with scripted("sr865a", lines(LOCK_IN + steps, reply_end)) as driver:
        signal = driver.read(repeats=1)
    assert (signal.readings, signal.flag) == ((0.03 - 0.04j,), "")


@pytest.mark.parametrize("state, level", [("16", "3"), ("0", "4")])
def test_lock_in_judges_overload_before_it_compares_r_with_x_and_y(state, level):
    clipped = lock_in_reading("1.1,1.1,1.1", state=state, level=level)
    with scripted("sr860", lines([*LOCK_IN, ("ILVL?", level), *clipped, *clipped])) as driver:
        assert driver.read(repeats=1).flag == "overload"


def test_lock_in_reads_again_after_a_changed_digit():
    steps = [
        ("ILVL?", "2"),
        *(*lock_in_reading("0.8,0.4,0.5"), *lock_in_reading("0.3,0.4,0.5")),
        *(LOCK_IN_CHECK, *LOCK_IN_ERRORS),
    ]
    with scripted("sr860", lines(LOCK_IN + steps)) as driver:
        assert driver.read(repeats=1).readings == (0.3 + 0.4j,)


@pytest.mark.parametrize("no_error", ['+0,"No error"', "0, No Error", "0", "No error"])
@pytest.mark.parametrize(
    "identity, quantity", [("THORLABS,PM100D,P001,2.4", "CURR"), ("Thorlabs,pm400,P1,1", '"curr"')]
)
def test_power_meter_reads_the_photocurrent(identity, quantity, no_error):
    fine = ("SYST:ERR?", no_error)
    head = ("SYST:SENS:IDN?", "S120C,1234,Jan 5, 2020,1,18,289")
    unchanged = (head, ("CONF?", quantity))
    steps = [
        *(("*IDN?", identity), ("SYST:ERR?", '-113,"Undefined header"'), fine, head),
        *(("SENS:CORR:WAV? MIN", "4.000000E+02"), ("SENS:CORR:WAV? MAX", "1.100000E+03")),
        *("CONF:CURR", fine, ("CONF?", quantity), "SENS:CURR:REF:STAT 0", fine),
        *("SENS:CURR:RANG:AUTO 1", fine, "SENS:AVER:COUN 100", fine, "SYST:LFR 60", fine),
        *(*unchanged, ("SENS:CORR:COLL:ZERO:MAGN?", "0")),
        *(("READ?", "9.9E37"), ("READ?", "1E-6"), ("READ?", "1.5E-6"), *unchanged, fine),
        *(("READ?", "1E-6"), ("READ?", "9.89999953E+37"), *unchanged, fine),
    ]
    with scripted("pm100", lines(steps), mains_hz=60) as driver:
        good, too_bright = driver.read(repeats=1), driver.read(repeats=1)
    assert (good.readings, good.flag, too_bright.flag) == ((1.5e-6,), "", "overload")


@pytest.mark.parametrize("identity", ["THORLABS,PM100,0,1.2", "Thorlabs GmbH, PM100, M001, V2"])
def test_the_plain_pm100_is_refused(identity):
    with (
        pytest.raises(InstrumentError, match="old plain PM100"),
        scripted("pm100", lines([("*IDN?", identity)])),
    ):
        pass
