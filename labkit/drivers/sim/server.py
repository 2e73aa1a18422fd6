"""Puts a simulated instrument on a loopback socket."""

from __future__ import annotations

import re
import selectors
import socket
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress

from labkit.drivers.sim.optics import Optics
from labkit.errors import InstrumentError

_MAX_COMMAND_BYTES = 4096


class Device(ABC):
    def __init__(self, optics: Optics) -> None:
        self.optics = optics
        self._pending = b""

    @abstractmethod
    def feed(self, received: bytes) -> bytes:
        """Takes any piece of the byte stream, and returns what the instrument sends back."""

    def _lines(self, received: bytes, ends: bytes) -> list[str]:
        """The commands that these bytes complete."""
        *lines, rest = re.split(b"[" + ends + b"]", self._pending + received)
        self._pending = rest[-_MAX_COMMAND_BYTES:]
        return [text for line in lines if (text := line.decode("latin-1").strip())]


class Server:
    """`tamper`, if set, gets each request with its reply and returns what is sent; None drops the connection."""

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
        # Not ASRLsocket://, which pyvisa-py turns into a COM port name on Windows.
        return f"TCPIP::127.0.0.1::{self.port}::SOCKET"

    def close(self) -> None:
        self._stop_writer.close()
        self._thread.join()

    def _serve(self) -> None:
        with selectors.DefaultSelector() as selector:
            open_sockets = [self._listener, self._stop_reader]
            for each in open_sockets:
                selector.register(each, selectors.EVENT_READ)
            try:
                while True:
                    ready = {key.fileobj for key, _ in selector.select()}
                    if self._stop_reader in ready:
                        return
                    for client in [
                        each
                        for each in open_sockets[2:]
                        if each in ready and not self._answer(each)
                    ]:
                        selector.unregister(client)
                        open_sockets.remove(client)
                        client.close()
                    if self._listener in ready:
                        client = self._listener.accept()[0]
                        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        selector.register(client, selectors.EVENT_READ)
                        open_sockets.append(client)
            finally:
                for each in open_sockets:
                    each.close()

    def _answer(self, client: socket.socket) -> bool:
        """False when the connection has ended."""
        with suppress(OSError):
            if request := client.recv(4096):
                # pyvisa-py cannot turn Nagle's algorithm off, so a delayed ACK would stall its next write by 40 ms.
                if quick_ack := getattr(socket, "TCP_QUICKACK", None):
                    client.setsockopt(socket.IPPROTO_TCP, quick_ack, 1)
                with self.device.optics.lock:
                    reply: bytes | None = self.device.feed(request)
                if self.tamper is not None:
                    reply = self.tamper(request, reply or b"")
                if reply is not None:
                    client.sendall(reply)
                    return True
        return False
