import json
import socket

import pytest
import pyvisa
from hypothesis import HealthCheck, settings

from labkit import cli

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LABKIT_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))
    monkeypatch.setenv("LABKIT_CONFIG", f"{tmp_path}-config")
    for name in ("LABKIT_DB", "LABKIT_BROWSER", "COLUMNS"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(autouse=True, scope="session")
def _loopback_only():
    """No test may reach past this machine, or search for instruments."""

    def guarded(original):
        def call(self, *arguments):
            address = arguments[-1]
            if isinstance(address, tuple) and address[0] not in ("127.0.0.1", "::1", "localhost"):
                pytest.fail(f"a test reached for {address}")
            return original(self, *arguments)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("connect", "connect_ex", "sendto"):
            patch.setattr(socket.socket, name, guarded(getattr(socket.socket, name)))
        patch.setattr(
            pyvisa.ResourceManager,
            "list_resources",
            lambda *_: pytest.fail("VISA discovery was run"),
        )
        yield


class CommandLine:
    def __init__(self, capsys):
        self._capsys = capsys

    def raw(self, *words):
        status = cli.run([str(word) for word in words])
        return (status, *self._capsys.readouterr())

    def __call__(self, *words):
        """The JSON of a command that must succeed."""
        status, out, err = self.raw(*words, "--json", "--debug")
        assert status == 0, err
        document = json.loads(out, parse_constant=pytest.fail)
        # Every command of every test must keep these rules.
        assert next(iter(document)) == "verdict"
        assert document["warnings"] == [each["text"] for each in document["notices"]]
        assert [each for each in document["notices"] if each["code"] == "uncoded"] == []
        return document

    def text(self, *words):
        status, out, err = self.raw(*words, "--debug")
        assert status == 0, err
        return out

    def error(self, *words):
        """The one-line message of a command that must fail."""
        status, _, err = self.raw(*words)
        assert status != 0
        (line,) = [
            each for each in err.splitlines() if not each.startswith(("Measuring", "Searching"))
        ]
        assert line.startswith("Error: ")
        assert "fault of its own" not in line
        return line


@pytest.fixture
def labkit(capsys):
    return CommandLine(capsys)
