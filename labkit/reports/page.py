"""One self-contained HTML page from sections. It loads nothing and runs no script."""

from __future__ import annotations

import base64
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

from labkit._text import printable
from labkit._version import __version__
from labkit.notices import as_notices
from labkit.reports import verdicts
from labkit.reports.content import Chart, Section
from labkit.reports.figures import render_chart

__all__ = ["render_page"]


def _image_uri(chart: Chart, section: Section) -> str:
    image = render_chart(chart, "svg", simulated=section.simulated, verdict=section.verdict)
    return "data:image/svg+xml;base64," + base64.b64encode(image).decode()


def render_template(name: str, reword: Callable[[str], str] = printable, **values: Any) -> str:
    """Fills a template. Every text goes through `reword`, and is then escaped."""
    import jinja2

    def finished(value: Any) -> Any:
        is_text = isinstance(value, str) and not hasattr(value, "__html__")
        return reword(value) if is_text else value

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("labkit.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=finished,
    )
    return environment.get_template(name).render(verdicts=verdicts, **values)


def render_page(sections: Sequence[Section], *, title: str | None = None) -> str:
    """The HTML of a report. It opens with the worst verdict of its sections.

    `title` defaults to that of the first section.
    """
    notices = as_notices(text for section in sections for text in section.warnings)
    return render_template(
        "page.html",
        title=title or sections[0].title,
        opening=verdicts.page_opening(notices, sections),
        sections=sections,
        image_uri=_image_uri,
        version=__version__,
        written=f"{datetime.now().astimezone():%Y-%m-%d %H:%M %z}",
    )
