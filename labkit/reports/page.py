"""One self-contained HTML page from sections. It loads nothing and runs no script."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

from labkit import _fonts
from labkit._text import printable
from labkit._version import __version__
from labkit.notices import as_notices
from labkit.reports import labels, verdicts
from labkit.reports.content import Chart, Section, Table
from labkit.reports.figures import render_chart, shorten
from labkit.reports.placing import place_notices

__all__ = ["render_page"]

_LONGEST_FOOTER = 80
_MOST_CHARACTERS_NAMED = 8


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


def _css_text(text: str) -> str:
    """For a quoted string in a style sheet, where HTML's escapes mean nothing."""
    return re.sub(r"[^A-Za-z0-9 ]", lambda found: f"\\{ord(found[0]):06x} ", text)


def _cells(table: Table, files: labels.FileNames) -> list[list[str]]:
    rows = []
    for cells in table.formatted_rows():
        quantity = dict(zip(table.columns, cells, strict=True)).get("Quantity", "")
        row = [files.shorten(cell, quantity) for cell in cells]
        rows.append(row)
        if table.has_keys:
            row[0] = labels.key_in_words(row[0])
        elif table.subjects:
            row[0] = labels.trace_in_words(row[0], quantity)
        elif "Figure" in table.columns or "Parameter" in table.columns:
            row[0] = labels.heading_in_words(row[0])
    return rows


def _inputs(section: Section) -> list[str]:
    """The only place for whole paths, so it has every file."""
    described = {line.partition("#")[0] for line in section.inputs}
    paths = [path for path in dict.fromkeys(section.files) if path and path not in described]
    text = "\n".join(section.inputs)
    lines = [*section.inputs, *(path for path in paths if path not in text)]
    return [*lines, *(f"Left out: {reason}" for reason in section.left_out)]


def _font_remark(sections: Sequence[Section], title: str) -> str:
    texts = [title]
    for section in sections:
        texts += [section.full_title, *section.findings, *section.inputs, *section.files]
        for table in section.tables:
            texts += table.columns
            texts += [cell for row in table.rows for cell in row if isinstance(cell, str)]
    missing = _fonts.coverage(printable(" ".join(texts))).missing
    if not missing:
        return ""
    codes = [f"{each} ({_fonts.code_point(each)})" for each in missing[:_MOST_CHARACTERS_NAMED]]
    if len(missing) > _MOST_CHARACTERS_NAMED:
        codes.append(f"and {len(missing) - _MOST_CHARACTERS_NAMED} more")
    return (
        f"No font was found for these characters where this report was made: {', '.join(codes)}. "
        "If names show as boxes, install a font that has them, such as one of the Noto family."
    )


def render_page(sections: Sequence[Section], *, title: str | None = None) -> str:
    """The HTML of a report. It opens with the worst verdict of its sections.

    `title` defaults to that of the first section.
    """
    notices = as_notices(text for section in sections for text in section.warnings)
    files = labels.FileNames(path for section in sections for path in section.files)
    title = files.shorten(title or sections[0].full_title)
    return render_template(
        "page.html",
        title=title,
        footer=_css_text(shorten(printable(title), _LONGEST_FOOTER)),
        font_remark=_font_remark(sections, title),
        short=files.shorten,
        label=labels.heading_in_words,
        cells=lambda table: _cells(table, files),
        inputs_of=_inputs,
        place_notices=place_notices,
        opening=verdicts.page_opening(notices, sections),
        sections=sections,
        image_uri=_image_uri,
        version=__version__,
        written=f"{datetime.now().astimezone():%Y-%m-%d %H:%M %z}",
    )
