"""Playing an instrument's part from a transcript, with no simulator involved."""

import socket
import threading
from contextlib import contextmanager

from labkit.drivers.clock import VirtualClock
from labkit.drivers.driver import find_driver


@contextmanager
def scripted(name, transcript, *, over_serial_url=False, **settings):
    """A driver whose instrument expects exactly these (request, reply) pairs, in order."""
    heard = bytearray()

    def play(listener):
        with listener.accept()[0] as client, client.makefile("rb") as stream:
            for request, reply in transcript:
                heard.extend(stream.read(len(request)))
                if not heard.endswith(request.encode("latin-1")):
                    return
                client.sendall(reply.encode("latin-1"))
            heard.extend(stream.read())

    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        thread = threading.Thread(target=play, args=(listener,), daemon=True)
        thread.start()
        resource = (
            f"ASRLsocket://127.0.0.1:{port}::INSTR"
            if over_serial_url
            else f"TCPIP::127.0.0.1::{port}::SOCKET"
        )
        kind = find_driver(name)
        driver = kind(kind.settings_table(resource=resource, **settings), clock=VirtualClock())
        try:
            driver.connect()
            yield driver
        finally:
            driver.close()
            thread.join(5)
    assert heard.decode("latin-1") == "".join(request for request, _ in transcript)
