"""One instrument's connection, over pyvisa. It keeps questions and answers in step."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TypeVar

import pyvisa
from pyvisa.constants import StatusCode

from labkit.drivers.port import Port, SerialFraming, open_port
from labkit.drivers.traffic import TrafficLog
from labkit.errors import InstrumentError

__all__ = ["Dialect", "Link", "ReplyError", "parse_number"]

Parsed = TypeVar("Parsed")
_ATTEMPTS = 3
_MAX_STALE_REPLIES = 64
_MAX_UNREAD_BYTES = 65536
_CHUNK_BYTES = 20480
_QUIET_S = 0.05
_GREETING_WAIT_S = 0.02
_ANY_LINE = re.compile(rb"[^\r\n][\r\n]")
_NOT_TEXT = re.compile(r"[^\t -~]")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)


class ReplyError(InstrumentError):
    """A reply was late or made no sense. The link itself may still be good."""


class _WrongAnswerError(ReplyError):
    """Something answered the identity query, but not as the instrument would."""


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
    reply may. With `echoes`, the instrument repeats each command. With `any_line_end`, a reply may
    end in CR, LF or both, and is never empty. The other fields apply to a serial port.
    """

    write_end: str
    read_end: str
    identity_query: str = ""
    identity_pattern: str = ""
    echoes: bool = False
    any_line_end: bool = False
    baud_rate: int = 9600
    data_bits: int = 8
    parity: str = "none"
    rts_cts: bool = False


class Link:
    """The connection to one instrument, which is opened at its first use.

    `name` stands for the instrument in errors, `resource` is its VISA address, and `dialect` says
    how it frames messages. `visa_library` is pyvisa's name for the backend. `timeout_s` is the
    longest wait for a reply, in seconds; a method's own `timeout_s` replaces it for that call.
    If `traffic` is set, all that passes is recorded there.
    """

    traffic: TrafficLog | None = None

    def __init__(
        self, name: str, resource: str, dialect: Dialect, *, timeout_s: float, visa_library: str
    ) -> None:
        self.name = name
        self.resource = resource
        self.dialect = dialect
        self.timeout_s = timeout_s
        self._visa_library = visa_library
        self._port: Port | None = None
        self._unread = bytearray()
        self._has_answered = False
        self._in_step = False
        # A stalled instrument answers every identity query once it wakes.
        self._identities_owed = 0

    def error(self, cause: str, kind: type[InstrumentError] = InstrumentError) -> InstrumentError:
        """An error of this `kind` to raise, with the instrument and its address before `cause`."""
        self._record("error", cause)
        return kind(f"{self.name} at {self.resource} {cause}")

    def _record(self, event: str, data: str = "", at: datetime | None = None) -> None:
        if self.traffic is not None:
            self.traffic.record(self.name, self.resource, event, data, at)

    def _open(self) -> Port:
        dialect = self.dialect
        serial = SerialFraming(
            dialect.baud_rate, dialect.data_bits, dialect.parity, dialect.rts_cts
        )
        try:
            port = open_port(
                self.resource,
                read_end=dialect.read_end,
                serial=serial,
                timeout_s=self.timeout_s,
                visa_library=self._visa_library,
            )
        except Exception as error:  # pyvisa's backends raise anything, down to a bare Exception.
            raise self.error(
                f"cannot be opened ({error}). "
                "Check the resource name, and that no other program is using it."
            ) from error
        self._record("open")
        return port

    def close(self) -> None:
        """Ends the connection. The next use opens it again."""
        port = self._port
        self._port = None
        self._unread.clear()
        self._in_step = self._has_answered = False
        self._identities_owed = 0
        if port is not None:
            self._record("close")
            with suppress(pyvisa.Error, OSError):
                port.session.close()

    def _silence(self, wait_s: float) -> InstrumentError:
        cause = f"gave no reply within {wait_s:g} s. Check its power, cable and baud rate."
        self._record("timeout", cause)
        return ReplyError(f"{self.name} at {self.resource} {cause}")

    @contextmanager
    def _io(self) -> Iterator[Port]:
        if self._port is None:
            self._port = self._open()
        try:
            yield self._port
        except (pyvisa.Error, OSError) as error:
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                raise self._silence(self.timeout_s) from error
            self._record("lost", str(error))
            self.close()  # The next use opens it afresh, which lets the bench still be made safe.
            raise self.error(f"is not connected ({error}). Check its power and cable.") from error

    def _receive(self, port: Port, wait_s: float, missing: Callable[[], int]) -> bool:
        """Reads until no byte is `missing`. False if `wait_s` seconds pass first."""
        deadline_s = time.monotonic() + wait_s
        known = len(self._unread)
        arrived_at = None
        try:
            while missing() > 0:
                received = port.receive(wait_s, missing())
                self._unread += received
                if not received or len(self._unread) - known > _MAX_UNREAD_BYTES:
                    return False
                arrived_at = datetime.now(UTC)
                wait_s = max(deadline_s - time.monotonic(), 0.0)
            return True
        finally:
            if len(self._unread) > known:
                self._record("read", self._unread[known:].decode("latin-1"), arrived_at)

    def _take(self, count: int) -> bytes:
        taken = bytes(self._unread[:count])
        del self._unread[:count]
        return taken

    def write_bytes(self, message: bytes) -> None:
        """Sends the message as it is, with no ending."""
        with self._io() as port:
            self._record("write", message.decode("latin-1"))
            port.send(message)

    def read_byte(self, timeout_s: float | None = None) -> bytes:
        """The next byte, within `timeout_s` seconds."""
        return self.read_bytes(1, timeout_s)

    def read_bytes(self, count: int, timeout_s: float | None = None) -> bytes:
        """The next `count` bytes, whatever their values, within `timeout_s` seconds.

        If too few come, they stay for the next read.
        """
        wait_s = timeout_s or self.timeout_s
        with self._io() as port:
            if not self._receive(port, wait_s, lambda: count - len(self._unread)):
                raise self._silence(wait_s)
        return self._take(count)

    def discard_input(self, quiet_s: float = _QUIET_S) -> None:
        """Drops all that has arrived, until the line has been quiet for `quiet_s` seconds."""
        deadline_s = time.monotonic() + self.timeout_s
        with self._io() as port:
            self._unread.clear()
            # On GPIB and its kin, a read with no question before it is itself an error.
            while not port.carries_messages and time.monotonic() < deadline_s:
                if not self._receive(port, quiet_s, lambda: 0 if self._unread else _CHUNK_BYTES):
                    break
                self._unread.clear()

    def write(self, *commands: str) -> None:
        """Sends the commands in one message, each with its ending."""
        message = "".join(command + self.dialect.write_end for command in commands)
        self.write_bytes(message.encode("ascii"))

    def _line_length(self, port: Port) -> int:
        """How many of the unread bytes make up the next reply. 0 if it is not yet whole."""
        if port.carries_messages:  # The bus itself marks the end, with or without an ending.
            return len(self._unread)
        if not self.dialect.any_line_end:
            return self._unread.find(self.dialect.read_end[-1:].encode("latin-1")) + 1
        found = _ANY_LINE.search(self._unread)
        if found is None:
            return 0
        port.expect_end(found[0][-1])
        return found.end()

    def read_line(self, timeout_s: float | None = None) -> str:
        """The next reply without its ending, within `timeout_s` seconds."""
        wait_s = timeout_s or self.timeout_s
        with self._io() as port:
            if not self._receive(
                port, wait_s, lambda: 0 if self._line_length(port) else _CHUNK_BYTES
            ):
                raise self._silence(wait_s)
            return self._take(self._line_length(port)).decode("latin-1").strip("\r\n\x00")

    def identify(self, timeout_s: float | None = None, *, after: tuple[str, ...] = ()) -> str:
        """Sends the commands in `after`, asks who is there, and discards all before the answer.

        Replies come in order, so this clears a late one however late it is. Emptying the buffer
        would not. `timeout_s` is the wait for each reply, in seconds.

        Switching on or plugging in leaves junk at either end, which can spoil the first command or
        the first reply. So all is sent again after a wrong answer, or after silence at the start.
        """
        is_first_contact = not self._has_answered and timeout_s is None
        if is_first_contact:
            self.discard_input(_GREETING_WAIT_S)
        for _ in range(_ATTEMPTS - 1):
            if after:
                self.write(*after)
            try:
                identity = self._get_in_step(timeout_s)
            except _WrongAnswerError:
                continue
            except ReplyError:
                if not is_first_contact:
                    raise
                continue
            if not _NOT_TEXT.search(identity):
                return identity
        if after:
            self.write(*after)
        return _NOT_TEXT.sub("", self._get_in_step(timeout_s))

    def _get_in_step(self, timeout_s: float | None) -> str:
        """One identity query. Returns its answer."""
        self._in_step = False
        self.write(self.dialect.identity_query)
        self._identities_owed += 1
        heard = identity = ""
        for _ in range(_MAX_STALE_REPLIES):
            try:
                heard = self.read_line(timeout_s) or heard
            except ReplyError:
                # What never got its ending would spoil the next reply.
                heard = self._take(len(self._unread)).decode("latin-1").strip("\r\n\x00") or heard
                if not identity and heard in ("", self.dialect.identity_query):
                    raise
                break
            if re.search(self.dialect.identity_pattern, heard, re.IGNORECASE):
                identity = heard.strip()
                heard = ""
                self._identities_owed -= 1
                if not self._identities_owed:
                    break
        if identity:  # Any answer that is still owed was lost.
            self._in_step = self._has_answered = True
            self._identities_owed = 0
            return identity
        if re.search(self.dialect.identity_pattern, heard, re.IGNORECASE):
            cause = "but not with the expected ending. Set read_end in the bench file."
        else:
            cause = "so it is another instrument. Check the resource name and the baud rate."
        raise self.error(f"answered {heard[:60]!r}, {cause}", _WrongAnswerError)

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
                    self._get_in_step(timeout_s)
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


def ask_once(link: Link, question: str, parse: Callable[[str], Parsed]) -> Parsed | None:
    """For a question that must not be repeated, as when reading a register clears it.

    After a late or garbled reply the link gets back in step, and the answer is None.
    """
    was_asked = False

    def attempt() -> Parsed | None:
        nonlocal was_asked
        if was_asked:
            return None
        was_asked = True
        link.write(question)
        return parse(link.read_line().strip())

    return link.exchange(attempt, what=question)
