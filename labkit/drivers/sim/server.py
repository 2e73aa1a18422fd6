"""Puts a simulated instrument on a loopback socket."""

from __future__ import annotations

import re
import selectors
import socket
import struct
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.parts import Sensor
from labkit.errors import InstrumentError

_MAX_COMMAND_BYTES = 4096
# pyvisa-py cannot turn Nagle's algorithm off, so a delayed ACK would stall its next write by 40 ms.
# Not every system has this option.
_QUICK_ACK: int | None = getattr(socket, "TCP_QUICKACK", None)
# Closing with no time to linger resets the connection, which the other end notices at once.
_NO_LINGER = struct.pack("hh" if sys.platform == "win32" else "ii", 1, 0)


def one_of(argument: str, *allowed: str) -> str:
    """A command's argument, or a ValueError if it is none of those allowed."""
    if argument not in allowed:
        raise ValueError(argument)
    return argument


class Device(ABC):
    """A simulated instrument, which acts on the `optics` that it shares with its bench.

    A meter is wired to its `sensor`, or else to the one that the operator has fitted.
    """

    sensor: Sensor | None = None

    def __init__(self, optics: Optics) -> None:
        self.optics = optics
        self.lock = optics.lock
        self._pending = b""

    def on_connection(self) -> bytes:
        """What the instrument sends unasked, when a connection opens."""
        return b""

    def hear_junk(self, junk: bytes) -> None:
        """Noise on the line, as from switching on. It spoils the next command."""
        self._pending += junk

    @abstractmethod
    def feed(self, received: bytes) -> bytes:
        """Takes any piece of the byte stream, and returns what the instrument sends back.

        A ConnectionResetError breaks the connection.
        """

    def _lines(self, received: bytes, ends: bytes) -> list[str]:
        """The commands that these bytes complete."""
        *lines, rest = re.split(b"[" + ends + b"]", self._pending + received)
        self._pending = rest[-_MAX_COMMAND_BYTES:]
        commands = [line.decode("latin-1").strip() for line in lines]
        return [command for command in commands if command]


class Server:
    """Serves a device from a thread of its own, on `port`, or on any free port if that is 0.

    `tamper`, if set, gets each request with its reply, and returns what is sent. If it returns
    None, the connection is dropped.
    """

    def __init__(self, device: Device, *, port: int = 0) -> None:
        self.device = device
        self.tamper: Callable[[bytes, bytes], bytes | None] | None = None
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            raise InstrumentError(
                f"The simulator cannot listen on port {port} ({error}). Choose another --port."
            ) from error
        self.port: int = self._listener.getsockname()[1]
        self._stop_reader, self._stop_writer = socket.socketpair()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def resource(self) -> str:
        """The VISA address at which a driver finds the device."""
        # Not ASRLsocket://, which pyvisa-py turns into a COM port name on Windows.
        return f"TCPIP::127.0.0.1::{self.port}::SOCKET"

    def close(self) -> None:
        """Stops serving, and drops every connection."""
        self._stop_writer.close()
        self._thread.join()

    def _serve(self) -> None:
        with selectors.DefaultSelector() as selector:
            clients: list[socket.socket] = []
            selector.register(self._listener, selectors.EVENT_READ)
            selector.register(self._stop_reader, selectors.EVENT_READ)
            try:
                while True:
                    ready = {key.fileobj for key, _ in selector.select()}
                    if self._stop_reader in ready:
                        return
                    for client in clients.copy():
                        if client in ready and not self._answer(client):
                            selector.unregister(client)
                            clients.remove(client)
                            client.close()
                    if self._listener in ready:
                        client, _ = self._listener.accept()
                        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        selector.register(client, selectors.EVENT_READ)
                        clients.append(client)
                        with self.device.lock, suppress(OSError):
                            client.sendall(self.device.on_connection())
            finally:
                for each in (self._listener, self._stop_reader, *clients):
                    each.close()

    def _answer(self, client: socket.socket) -> bool:
        """False when the connection has ended."""
        with suppress(OSError):
            request = client.recv(4096)
            if not request:
                return False
            if _QUICK_ACK is not None:
                client.setsockopt(socket.IPPROTO_TCP, _QUICK_ACK, 1)
            try:
                with self.device.lock:
                    reply: bytes | None = self.device.feed(request)
            except ConnectionResetError:
                client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
                return False
            if self.tamper is not None:
                reply = self.tamper(request, reply or b"")
            if reply is not None:
                client.sendall(reply)
                return True
        return False
