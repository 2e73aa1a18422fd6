"""One instrument's connection, over pyvisa. It keeps questions and answers in step."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import pyvisa
from pyvisa.constants import ControlFlow, Parity, SerialTermination, StatusCode

from labkit.errors import InstrumentError

__all__ = ["Dialect", "Link", "ReplyError", "parse_number"]

Parsed = TypeVar("Parsed")
_ATTEMPTS = 3
_MAX_STALE_REPLIES = 64
_MAX_STALE_BYTES = 65536
_QUIET_S = 0.05
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)
# pyvisa shares one resource manager among all threads, and can hand it out before it is whole.
_MANAGER_LOCK = threading.Lock()


class ReplyError(InstrumentError):
    """A reply was late or made no sense. The link itself may still be good."""


def parse_number(text: str) -> float:
    """The number in a reply. Stricter than float(), which would take 'nan', 'inf' and '1_0'."""
    if not _NUMBER.fullmatch(text.strip()):
        raise ValueError(f"not a number: {text!r}")
    return float(text)


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """How an instrument frames its messages.

    `write_end` closes each command, and `read_end` each reply; a binary protocol has "" for both.
    The reply to `identity_query` must match the regular expression `identity_pattern`, and no other
    reply may. With `echoes`, the instrument repeats each command. The other fields apply to a
    serial port.
    """

    write_end: str
    read_end: str
    identity_query: str = ""
    identity_pattern: str = ""
    echoes: bool = False
    baud_rate: int = 9600
    data_bits: int = 8
    parity: str = "none"
    rts_cts: bool = False


class Link:
    """The connection to one instrument, which is opened at its first use.

    `name` stands for the instrument in errors, `resource` is its VISA address, and `dialect` says
    how it frames messages. `visa_library` is pyvisa's name for the backend. `timeout_s` is the
    longest wait for a reply, in seconds; a method's own `timeout_s` replaces it for that call.
    """

    def __init__(
        self, name: str, resource: str, dialect: Dialect, *, timeout_s: float, visa_library: str
    ) -> None:
        self.name = name
        self.resource = resource
        self.dialect = dialect
        self.timeout_s = timeout_s
        self._visa_library = visa_library
        self._session: Any = None
        self._in_step = False
        # A stalled instrument answers every identity query once it wakes.
        self._identities_owed = 0

    def error(self, cause: str, kind: type[InstrumentError] = InstrumentError) -> InstrumentError:
        """An error of this `kind` to raise, with the instrument and its address before `cause`."""
        return kind(f"{self.name} at {self.resource} {cause}")

    def _open(self) -> None:
        dialect = self.dialect
        try:
            with _MANAGER_LOCK:
                manager = pyvisa.ResourceManager(self._visa_library)
            # Opening by name never searches the bus or the network.
            self._session = manager.open_resource(self.resource)
            if isinstance(self._session, pyvisa.resources.SerialInstrument):
                self._session.baud_rate = dialect.baud_rate
                self._session.data_bits = dialect.data_bits
                self._session.parity = Parity[dialect.parity]
                self._session.flow_control = (
                    ControlFlow.rts_cts if dialect.rts_cts else ControlFlow.none
                )
                if not dialect.read_end:
                    self._session.end_input = SerialTermination.none
            self._session.read_termination = dialect.read_end[-1:] or None
            self._session.timeout = self._session_timeout_ms = self.timeout_s * 1000
        except Exception as error:  # pyvisa's backends raise anything, down to a bare Exception.
            self.close()
            raise self.error(
                f"cannot be opened ({error}). "
                "Check the resource name, and that no other program is using it."
            ) from error

    def close(self) -> None:
        """Ends the connection. The next use opens it again."""
        session = self._session
        self._session = None
        self._in_step = False
        self._identities_owed = 0
        if session is not None:
            with suppress(pyvisa.Error, OSError):
                session.close()

    @contextmanager
    def _io(self, timeout_s: float | None = None) -> Iterator[Any]:
        if self._session is None:
            self._open()
        timeout_ms = (timeout_s or self.timeout_s) * 1000
        try:
            if timeout_ms != self._session_timeout_ms:
                self._session.timeout = self._session_timeout_ms = timeout_ms
            yield self._session
        except (pyvisa.Error, OSError) as error:
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                cause = (
                    f"gave no reply within {timeout_ms / 1000:g} s. "
                    "Check its power, cable and baud rate."
                )
                raise self.error(cause, ReplyError) from error
            self.close()  # The next use opens it afresh, which lets the bench still be made safe.
            raise self.error(f"is not connected ({error}). Check its power and cable.") from error

    def write_bytes(self, message: bytes) -> None:
        """Sends the message as it is, with no ending."""
        with self._io() as session:
            session.write_raw(message)

    def read_byte(self, timeout_s: float | None = None) -> bytes:
        """The next byte, within `timeout_s` seconds."""
        return self.read_bytes(1, timeout_s)

    def read_bytes(self, count: int, timeout_s: float | None = None) -> bytes:
        """The next `count` bytes, whatever their values, within `timeout_s` seconds."""
        with self._io(timeout_s) as session:
            return bytes(session.read_bytes(count))

    def discard_input(self) -> None:
        """Drops all that has arrived, until the line has been quiet for a moment."""
        with suppress(ReplyError):
            for _ in range(_MAX_STALE_BYTES):
                self.read_byte(_QUIET_S)

    def write(self, *commands: str) -> None:
        """Sends the commands in one message, each with its ending."""
        message = "".join(command + self.dialect.write_end for command in commands)
        self.write_bytes(message.encode("ascii"))

    def read_line(self, timeout_s: float | None = None) -> str:
        """The next reply without its ending, within `timeout_s` seconds."""
        with self._io(timeout_s) as session:
            return bytes(session.read_raw()).decode("latin-1").strip("\r\n\x00")

    def identify(self, timeout_s: float | None = None) -> str:
        """Asks who is there, and discards all that comes before the answer.

        Replies come in order, so this clears a late one however late it is. Emptying the buffer
        would not. `timeout_s` is the wait for each reply, in seconds.
        """
        self.write(self.dialect.identity_query)
        self._identities_owed += 1
        heard = identity = ""
        for _ in range(_MAX_STALE_REPLIES):
            try:
                heard = self.read_line(timeout_s)
            except ReplyError:
                if not heard or heard == self.dialect.identity_query:
                    raise
                break
            if re.search(self.dialect.identity_pattern, heard, re.IGNORECASE):
                identity = heard.strip()
                self._identities_owed -= 1
                if not self._identities_owed:
                    break
        if identity:  # Any answer that is still owed was lost.
            self._in_step = True
            self._identities_owed = 0
            return identity
        raise self.error(
            f"answered {heard[:60]!r}, so it is another instrument. Check the resource name.",
            ReplyError,
        )

    def exchange(
        self, attempt: Callable[[], Parsed], *, what: str, timeout_s: float | None = None
    ) -> Parsed:
        """Runs `attempt`, which must be safe to repeat, and returns its answer.

        After a late reply or a ValueError, it gets back in step and tries again; `timeout_s` is the
        wait for that, in seconds. `what` names the question in an error.
        """
        failure: InstrumentError | None = None
        for _ in range(_ATTEMPTS):
            try:
                if not self._in_step:
                    self.identify(timeout_s)
                self._in_step = False  # Stays so if the exchange is cut short, by Ctrl-C too.
                answer = attempt()
                self._in_step = True
                return answer
            except ReplyError as error:
                failure = error
            except ValueError as error:
                failure = self.error(
                    f"garbled its reply to {what} ({error}). Check the cable and baud rate.",
                    ReplyError,
                )
        assert failure is not None
        raise failure

    def query(
        self,
        question: str,
        parse: Callable[[str], Parsed],
        *,
        after: tuple[str, ...] = (),
        timeout_s: float | None = None,
    ) -> Parsed:
        """Sends the commands in `after`, which must be safe to repeat, and then the question.

        Returns what `parse` makes of the reply. It must raise ValueError for anything but the
        expected form. `timeout_s` is the wait for each reply, in seconds.
        """

        def attempt() -> Parsed:
            if self.dialect.echoes:
                for command in (*after, question):
                    self._write_echoed(command, timeout_s)
            else:
                self.write(*after, question)
            return parse(self.read_line(timeout_s).strip())

        return self.exchange(attempt, what=question, timeout_s=timeout_s)

    def _write_echoed(self, command: str, timeout_s: float | None) -> None:
        self.write(command)
        echo = self.read_line(timeout_s)
        if echo.strip().upper() != command.upper():
            raise ValueError(f"the echo was {echo[:40]!r}")
