"""What a job found, and the result that its caller gets."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from labkit import _json, provenance
from labkit.errors import InputError, suggest
from labkit.formats.files import PathLike
from labkit.formats.writing import noting_backups
from labkit.notices import Judged, Notice, as_notices, judgement
from labkit.reports import figures, summaries
from labkit.reports.content import Section
from labkit.spectrum import data_frame
from labkit.workflows import outputs

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from labkit.analysis.materials import Material

__all__ = ["JobResult"]

# Each callback, with the simplest function that will do for it.
_CALLBACKS = {
    "progress": "print",
    "on_point": "print",
    "prompt": "input",
    "confirm": "input",
    "cancel": "an Event's is_set",
}


@dataclass
class Outcome:
    """What the front ends need from a job.

    `document` is its JSON, and `sections` are what the terminal and a page show. `warnings` are
    the notices that no section holds. `messages` say what was done, and `errors` what could not
    be. `frame` makes the result's DataFrame, where its first table will not do. `text` is printed
    as it is. `materials` are kept with a saved result. `own_report` takes the place of the page
    that is made from the sections.
    """

    document: dict[str, Any]
    sections: Sequence[Section] = ()
    warnings: Sequence[str] = ()
    messages: list[str] = field(default_factory=list)
    errors: Sequence[str] = ()
    frame: Callable[[], pd.DataFrame] | None = None
    text: str = ""
    materials: Sequence[Material] = ()
    own_report: outputs.OwnReport | None = None

    @property
    def notices(self) -> tuple[Notice, ...]:
        in_sections = [text for section in self.sections for text in section.warnings]
        return as_notices([*self.warnings, *in_sections])

    def fail(self, code: str, message: str) -> None:
        """Something could not be done. It is an error, and it bears on the verdict."""
        self.errors = [*self.errors, message]
        self.warnings = [*self.warnings, Notice(code, message)]

    def whole_document(self) -> dict[str, Any]:
        """The verdict comes first, so that it is the first thing that a reader meets."""
        notices = self.notices
        judged = judgement(notices)
        texts = [notice.text for notice in notices]
        return {"verdict": judged["verdict"]} | self.document | {"warnings": texts} | judged

    def whole_sections(self) -> list[Section]:
        """The first section also carries the job's own notices, so that a page has them all."""
        if not self.sections:
            return []
        first, *others = self.sections
        warnings = as_notices([*self.warnings, *first.warnings])
        left_out = [error for error in self.errors if error not in warnings]
        return [replace(first, warnings=warnings, left_out=left_out), *others]


def _first_table_frame(sections: Sequence[Section]) -> pd.DataFrame:
    for section in sections:
        for table in section.tables:
            return data_frame([dict(zip(table.columns, row, strict=True)) for row in table.rows])
    return data_frame([])


@dataclass(frozen=True, eq=False, repr=False)
class JobResult(Judged):
    """What every job returns. Look at `verdict` before you use its figures.

    Attributes
    ----------
    verdict : {"sound", "caution", "unreliable"}
        The worst of the notices. An unreliable figure must not be used.
    notices : tuple of Notice
        What was assumed and what is in doubt, each with a `code`, a `level` and a `text`.
    warnings : tuple of str
        The same, under the name that the JSON gives to their texts.

    Examples
    --------
    >>> import labkit
    >>> result = labkit.solar("examples/simulated-pane.csv")
    >>> result.verdict
    'sound'
    >>> result.report("pane.html").name
    'pane.html'
    """

    _outcome: Outcome

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return self._outcome.notices

    def to_dict(self) -> dict[str, Any]:
        """The document that the command prints with ``--json``."""
        document: dict[str, Any] = _json.plain(self._outcome.whole_document())
        return document

    def to_frame(self) -> pd.DataFrame:
        """The main table, as a pandas DataFrame. Its ``attrs["verdict"]`` is the result's."""
        outcome = self._outcome
        frame = outcome.frame() if outcome.frame else _first_table_frame(outcome.sections)
        frame.attrs["verdict"] = self.verdict
        return frame

    def plot(self, figure: Figure | None = None) -> Figure:
        """Draws the main figure, which a notebook then shows.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional
            An empty figure to draw in. In a script, pass ``pyplot.figure(layout="constrained")``
            and then call ``pyplot.show()``.

        Returns
        -------
        matplotlib.figure.Figure
            Its ``savefig`` method writes it to a file.
        """
        section = outputs.first_with_chart(self._outcome.whole_sections())
        if section is None:
            raise InputError("This result has no curve to plot. See to_frame() for its figures.")
        return figures.draw_chart(
            section.charts[0], simulated=section.simulated, verdict=section.verdict, figure=figure
        )

    def report(self, path: PathLike) -> Path:
        """Writes the whole report, and returns its path.

        Parameters
        ----------
        path : str or path
            A name that ends in ``.pdf`` is printed through an installed Edge, Chrome or Chromium.
            A datasheet's may end in ``.xlsx``. Any other gets one HTML page, which needs no
            network. A file of that name is kept as ``NAME.bak``, unless labkit wrote it.
        """
        outputs.write_report(path, self._outcome.whole_sections(), self._outcome.own_report)
        return Path(path)

    def __repr__(self) -> str:
        outcome = self._outcome
        return summaries.summary_text(outcome.whole_sections(), self.notices, outcome.messages)

    def _repr_html_(self) -> str:
        outcome = self._outcome
        return summaries.summary_html(outcome.whole_sections(), self.notices, outcome.messages)


def outcome_of(result: JobResult) -> Outcome:
    """For labkit's own front ends."""
    return result._outcome


@functools.cache
def argument_names(function: Callable[..., Any]) -> frozenset[str]:
    """A job's arguments, with those that it takes as `**options: Unpack[SomeTypedDict]`."""
    names = set()
    original = inspect.unwrap(function)
    for parameter in inspect.signature(original).parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            # Annotations are kept as text, since some name modules that load only when needed.
            options = original.__globals__[parameter.annotation.removeprefix("Unpack[")[:-1]]
            names |= set(options.__annotations__)
        else:
            names.add(parameter.name)
    return frozenset(names)


def _check_keywords(function: Callable[..., Any], keywords: Mapping[str, Any]) -> None:
    known = argument_names(function)
    for name, value in keywords.items():
        if name not in known:
            advice = suggest(name, sorted(known))
            raise InputError(f"{function.__name__}() has no argument '{name}'. {advice}")
        if name in _CALLBACKS and value is not None and not callable(value):
            raise InputError(f"`{name}` must be a function, such as {_CALLBACKS[name]}.")


Arguments = ParamSpec("Arguments")
Result = TypeVar("Result", bound=JobResult)


def job(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Gives a job what all jobs promise.

    A mistyped keyword is refused. No output replaces one of the job's own inputs, and the result
    names each file that was kept under a backup name.
    """

    @functools.wraps(function)
    def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        _check_keywords(function, keywords)
        with ExitStack() as stack:
            if not provenance.is_recording():
                stack.enter_context(provenance.recording(keep_content=False))
            backups = stack.enter_context(noting_backups())
            result = function(*arguments, **keywords)
        outcome = outcome_of(result)
        outcome.warnings = [*outcome.warnings, *backups]
        return result

    return run
