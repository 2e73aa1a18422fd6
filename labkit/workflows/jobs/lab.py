"""Setting the name and logo that head a customer's page."""

from __future__ import annotations

from dataclasses import replace

from labkit._text import printable
from labkit.errors import InputError
from labkit.formats.files import PathLike, read_file
from labkit.formats.lab_settings import Lab, logo_in, read_lab, settings_path, write_lab
from labkit.workflows.outcome import JobResult, Outcome, job

_LONGEST_NAME = 200


@job
def lab(*, name: str | None = None, logo: PathLike | None = None, clear: bool = False) -> JobResult:
    """Sets the lab's name and logo for every later datasheet, and says what they now are.

    What is not given is kept, unless `clear` is true. An empty `name` or `logo` forgets that one.
    """
    settings = Lab() if clear else read_lab()
    if name is not None:
        if len(name) > _LONGEST_NAME:
            raise InputError(f"--name may have {_LONGEST_NAME} characters. Shorten it.")
        settings = replace(settings, name=printable(name).strip())
    if logo is not None:
        settings = replace(settings, logo=logo_in(read_file(logo)) if logo else None)
    if clear or name is not None or logo is not None:
        write_lab(settings)
    kept_logo = settings.logo.kept_at if settings.logo else None
    document = {"name": settings.name or None, "logo": kept_logo, "settings": settings_path()}
    messages = [
        f"Name: {settings.name or 'not set; give --name'}",
        f"Logo: {kept_logo or 'not set; give --logo'}",
        f"Settings: {settings_path()}",
    ]
    return JobResult(Outcome(document, messages=messages))
