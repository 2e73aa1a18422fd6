"""One self-contained HTML page from sections. It loads nothing and runs no script."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from datetime import datetime

from labkit._version import __version__
from labkit.reports.content import Chart, Section
from labkit.reports.figures import render_chart

__all__ = ["render_page"]


def _image_uri(chart: Chart, simulated: bool) -> str:
    return (
        "data:image/svg+xml;base64,"
        + base64.b64encode(render_chart(chart, "svg", simulated=simulated)).decode()
    )


def render_page(sections: Sequence[Section], *, title: str | None = None) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("labkit.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        title=title or sections[0].title,
        sections=sections,
        image_uri=_image_uri,
        version=__version__,
        written=f"{datetime.now().astimezone():%Y-%m-%d %H:%M %z}",
    )
