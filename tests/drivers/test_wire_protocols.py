"""Each driver against a transcript written from its protocol sheet. No simulator is involved."""

import pytest

from labkit.errors import InstrumentError

from transcripts import scripted

ENQ, ACK, EOT, NAK = "\x05", "\x06", "\x04", "\x15"


def echoed(command, reply=None):
    return f"{command}\n", f"{command}\n" + ("" if reply is None else f"{reply}\r\n")


CORNERSTONE = [
    ("HANDSHAKE 0\n", "HANDSHAKE 0\n00\r\n"),  # It was left in handshake mode.
    echoed("INFO?", "Oriel,Model 74100 Cornerstone 260,SN123,V04.40"),
    *(echoed("STB?", "00"), echoed("UNITS NM"), echoed("STB?", "00")),
]


def test_cornerstone_moves_and_reads_back():
    transcript = [
        *(echoed("GOWAVE 532.125"), echoed("WAVE?", "532.118"), echoed("STB?", "00")),
        *(
            echoed("GRAT?", "1,1200,BLUE"),
            echoed("GRAT 2"),
            echoed("GRAT?", "2,600,RED"),
            echoed("STB?", "0"),
        ),
        *(echoed("OUTPORT?", "1"), echoed("OUTPORT 2"), echoed("OUTPORT?", "2")),
        echoed("STB?", "00"),
        echoed("FILTER?", "3"),  # Already there, so no move: that would be error 7.
        *(
            echoed("SHUTTER?", "C"),
            echoed("SHUTTER O"),
            echoed("SHUTTER?", "O"),
            echoed("STB?", "00"),
        ),
    ]
    with scripted("cornerstone-260", CORNERSTONE + transcript) as driver:
        assert driver.go_to(wavelength_nm=532.12549) == 532.118
        driver.select_grating(2)
        driver.select_port(2)
        driver.select_filter(3)
        driver.set_shutter(is_open=True)


@pytest.mark.parametrize(
    "status, code, meaning", [("32", "3", "not allowed"), ("20", "0", "system error")]
)
def test_cornerstone_errors(status, code, meaning):
    transcript = [
        echoed("GOWAVE 9000.000"),
        echoed("WAVE?", "500"),
        echoed("STB?", status),
        echoed("ERROR?", code),
    ]
    with (
        scripted("cornerstone-260", CORNERSTONE + transcript) as driver,
        pytest.raises(InstrumentError, match=meaning),
    ):
        driver.go_to(wavelength_nm=9000)


@pytest.mark.parametrize("echo", [True, False])
def test_spectrapro_puts_the_argument_first_and_reads_back(echo):
    def said(command, reply):
        repeated = command if echo else ""
        return f"{command}\r", f"{repeated}{reply}\r\n"

    transcript = [
        *(said("MODEL", " SP-2-150i  ok"), said("SERIAL", " 215001 ok")),
        *(said("546.070 GOTO", " ok"), said("?NM", " 546.07 nm ok")),
        *(said("300.000 GOTO", "ok"), said("?NM", " 300.00  ok")),
        *(said("?GRATING", " 1  ok"), said("3 GRATING", " ok"), said("?GRATING", " 1  ok")),
        said("?FILTER", " ? "),
    ]
    with scripted("acton-spectrapro", transcript) as driver:
        assert [driver.go_to(wavelength_nm=each) for each in (546.07, 300)] == [546.07, 300]
        with pytest.raises(InstrumentError, match="reads 1 after 3 GRATING"):
            driver.select_grating(3)
        with pytest.raises(InstrumentError, match="refused"):
            driver.select_filter(2)


def test_sr830_waits_by_the_time_constant_it_reads_back_and_ranges_up():
    def asked(command, reply):
        return f"{command}\n", f"{reply}\r"

    settings = {"FMOD": 0, "ISRC": 0, "RMOD": 1, "OFSL": 1, "HARM": 1, "ICPL": 0, "SYNC": 1}
    no_errors = [asked("*ESR?", 0), asked("ERRS?", 0)]
    transcript = [
        asked("OUTX 0\n*IDN?", "Stanford_Research_Systems,SR830,s/n54436,ver1.07"),
        asked("*CLS\nERRS?", 0),
        asked("SENS?", 17),
        *(asked(f"{word} {index}\n{word}?", index) for word, index in settings.items()),
        asked("RSLP?", 1),
        *(asked(f"OEXP {channel},0.00,0\nOEXP? {channel}", "0.00,0") for channel in (1, 2, 3)),
        asked("OFLT 4\nOFLT?", 8),  # 1 ms was asked for; the instrument chose 100 ms.
        *(asked("FREQ?", "137.02"), *no_errors),
        *(asked("LIAS?", 0), asked("SNAP? 1,2,3", "0.00109,0,0.00109"), asked("LIAS?", 4)),
        *(
            asked("SENS 20\nSENS?", 20),
            asked("LIAS?", 4),
        ),  # The overload is still latched from before.
        *(
            asked("SNAP? 1,2,3", "3.000000e-003,-4.000000e-003,5.000000e-003"),
            asked("SNAP? 1,2,3", "0.004,0.003,0.005"),
        ),
        *(asked("LIAS?", 0), *no_errors),
    ]
    with scripted("sr830", transcript, time_constant_s=0.001, slope_db_per_octave=12) as driver:
        signal = driver.read(repeats=2)
        assert (signal.readings, signal.flag) == ((0.003 - 0.004j, 0.004 + 0.003j), "")
        # Below 200 Hz the synchronous filter adds one period to each wait.
        assert driver.clock.now_s() == pytest.approx(0.1 * (9.2 + 9.2 + 7) + 3 / 137.02)


@pytest.mark.parametrize(
    "reply, flag",
    [("+1.040564E-06", ""), ("+9.900000E+37", "overload"), ("+9.910000E+37", "invalid reading")],
)
def test_keithley_lifts_zero_check_and_knows_overflow(reply, flag):
    set_up = (
        "*RST\r*CLS\rFORM:ELEM READ\rCURR:NPLC 1\rSYST:AZER ON\r"
        "CURR:RANG:AUTO ON\rSYST:ZCH OFF\rSYST:ERR?\r"
    )
    transcript = [
        ("*IDN?\r", "KEITHLEY INSTRUMENTS INC.,MODEL 6485,1234,B03\r"),
        (set_up, '0,"No error"\r'),
        *(
            ("READ?\r", "+9.900000E+37\r"),
            ("READ?\r", reply + "\r"),
            ("SYST:ERR?\r", '0,"No error"\r'),
        ),
    ]
    with scripted("keithley-6485", transcript) as driver:
        signal = driver.read(repeats=1)
        assert (signal.readings, signal.flag) == ((float(reply),), flag)


def test_esp300_polls_then_checks_errors_and_position():
    def asked(command, reply):
        return f"{command}\r", f"{reply}\r\n"

    version = asked("VE?", "ESP301 Version 3.0.1 6/1/99")
    transcript = [
        *(version, asked("TE?", 6), asked("TE?", 0)),
        *(asked("1SN?", 7), asked("1SL?", -85), asked("1SR?", 85), asked("2SN?", 2)),
        *(asked("1MO?", 1), ("1PA45.0000\r", ""), asked("1MD?", 0), asked("1MD?", 1)),
        *(asked("TE?", 0), asked("1MO?", 1), asked("1TP?", "45.001")),
        *(asked("2MO?", 1), asked("2PA99.0000\r2MD?", 1), asked("TE?", 204), asked("TE?", 0)),
        asked("2MO?", 0),
        # A plain OR keeps the controller's own home mode.
        *(asked("2MO\r2MO?", 1), asked("2OR\r2MD?", 1), asked("TE?", 0), asked("2MO?", 1)),
        *(asked("2DH135.0000\rTE?", 0), asked("2MO\r2MO?", 1)),
        *(("1ST;2ST\r", ""), version),
    ]
    with scripted("esp300", transcript) as driver:
        assert driver.limits_deg(1) == (-85, 85)
        with pytest.raises(InstrumentError, match="not degrees"):
            driver.limits_deg(2)
        assert driver.move(1, to_deg=45) == 45.001
        with pytest.raises(InstrumentError, match="axis 2: positive limit switch"):
            driver.move(2, to_deg=99)
        with pytest.raises(InstrumentError, match="position is not known"):
            driver.move(2, to_deg=10)
        driver.home(2)
        driver.declare(2, at_deg=135)
        driver.make_safe()


def action(command):
    return [(ENQ, ACK), (command + "\0", ACK + EOT), (ACK, "")]


def data(command, *records):
    return [
        (ENQ, ACK),
        (command + "\0", ACK + ENQ),
        *((ACK, each + "\0") for each in records),
        (ACK, EOT),
        (ACK, ""),
    ]


def test_uv1600_uses_v1_for_percent():
    transcript = [
        (ENQ, NAK),
        *action("v1"),
        *action("j1"),
        *action("h700,400"),
        *action("a"),
        *data("f1001", "700.0  46.9", "400.0  -0.1"),
    ]
    with scripted("shimadzu-uv-1600", transcript) as driver:
        assert driver.scan(range_nm=(400, 700), step_nm=1) == [
            (400, -0.001),
            (700, pytest.approx(0.469)),
        ]


@pytest.mark.skipif("sys.platform == 'win32'", reason="pyvisa-py takes no serial URL on Windows")
def test_uvmini_uses_v2_for_percent_on_a_seven_bit_serial_line():
    transcript = [
        *action("v2"),
        *action("j 1 "),
        *action("a 9000 , 8000 , 2 "),
        *data("f 101 ", "900.0  46.9", "8#9.0  47.0"),
        *data("f 101 ", "900.0  46.9", "899.0  47.0"),
        (ENQ, ACK),
        ("a 9000 , 8000 , 1 \0", NAK),
    ]
    with scripted("shimadzu-uvmini-1240", transcript, over_serial_url=True) as driver:
        assert driver.scan(range_nm=(800, 900), step_nm=5) == [
            (899, 0.47),
            (900, pytest.approx(0.469)),
        ]
        with pytest.raises(InstrumentError, match="refused"):
            driver.scan(range_nm=(800, 900), step_nm=10)
