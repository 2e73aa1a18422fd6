"""Printing a page to PDF, through a browser that is already installed."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from labkit.errors import FileError

_TIMEOUT_S = 180
_ON_THE_PATH = (
    "msedge",
    "microsoft-edge",
    "microsoft-edge-stable",
    "chrome",
    "google-chrome",
    "google-chrome-stable",
    "chromium",
    "chromium-browser",
)
_WINDOWS_ROOTS = ("PROGRAMFILES(X86)", "PROGRAMFILES", "LOCALAPPDATA")
_ON_WINDOWS = (
    "Microsoft/Edge/Application/msedge.exe",
    "Google/Chrome/Application/chrome.exe",
    "Chromium/Application/chrome.exe",
)
_ON_MACOS = ("Microsoft Edge", "Google Chrome", "Chromium")
# The page needs nothing from outside, so the browser is given no way to look a host up.
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-pdf-header-footer",
)
_INSTEAD = "write the report as .html and print that"


def _candidates() -> list[str]:
    found = list(_ON_THE_PATH)
    for variable in _WINDOWS_ROOTS:
        if variable in os.environ:
            found += [str(Path(os.environ[variable], program)) for program in _ON_WINDOWS]
    found += [f"/Applications/{name}.app/Contents/MacOS/{name}" for name in _ON_MACOS]
    return found


def find_browser() -> str:
    """The program that $LABKIT_BROWSER names, or else an installed Edge, Chrome or Chromium."""
    chosen = os.environ.get("LABKIT_BROWSER")
    for candidate in [chosen] if chosen else _candidates():
        program = shutil.which(candidate)
        if program is not None:
            return program
    if chosen:
        raise FileError(f"LABKIT_BROWSER names {chosen}, which is no program. Correct or unset it.")
    raise FileError(
        "A PDF is printed through Edge, Chrome or Chromium, and none was found. "
        f"Install one, give its path in LABKIT_BROWSER, or {_INSTEAD}."
    )


def _print(browser: str, folder: Path, html: str) -> bytes:
    page, printed = folder / "report.html", folder / "report.pdf"
    page.write_text(html, encoding="utf-8")
    # A profile of its own keeps this apart from a window that the user has open.
    command = [browser, *_FLAGS, f"--user-data-dir={folder / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # Without it, the browser refuses to start as root.
    command += [f"--print-to-pdf={printed}", page.as_uri()]
    subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_TIMEOUT_S, check=False
    )
    return printed.read_bytes() if printed.exists() else b""


def print_to_pdf(html: str) -> bytes:
    browser = find_browser()
    # A browser installed as a snap cannot see the system's temporary folder.
    is_snap = browser.startswith("/snap/") or Path("/snap/bin", Path(browser).name).exists()
    parent = Path.home() if is_snap else None
    try:
        with tempfile.TemporaryDirectory(
            prefix="labkit-", dir=parent, ignore_cleanup_errors=True
        ) as folder:
            pdf = _print(browser, Path(folder), html)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise FileError(f"{browser} could not be run to print the PDF; {_INSTEAD}.") from error
    if not pdf.startswith(b"%PDF"):
        raise FileError(
            f"{browser} printed no PDF. Name another browser in LABKIT_BROWSER, or {_INSTEAD}."
        )
    return pdf
