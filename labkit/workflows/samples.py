"""From files, folders, stored scans and model files to samples, each with all of its traces."""

from __future__ import annotations

import math
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from labkit.analysis.datasheet.modelled import infrared_spectra, solar_spectra
from labkit.analysis.model import Model
from labkit.analysis.sample import stated_sample_name
from labkit.analysis.totals import face_of, like_light, subject_of
from labkit.errors import InputError, LabkitError, message_of
from labkit.formats.files import PathLike
from labkit.notices import Notice
from labkit.spectrum import Spectrum
from labkit.workflows.materials import model_of
from labkit.workflows.preparing import Preparation
from labkit.workflows.sources import OneOrMany, Source, expanded, name_of, named_sources, scan_id_of

Given = OneOrMany | Model
# Words of a file's name that say what was measured, and nothing of which sample it was.
_LABEL_WORD = re.compile(
    r"[rt][fb]?|refl\w*|trans\w*|front|back|total|diffuse|specular|hemi\w*|(?:ft|m|n)?ir|uv|vis"
    r"|uvvis\w*|solar|thermal|sample|probe|raw"
)
_BACK_WORDS = {"rb", "tb", "back"}


@dataclass
class Sample:
    """`notices` say how it was put together."""

    name: str
    spectra: list[Spectrum]
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class Failure:
    """An input that could not be read. `was_named` is False for a file found in a folder."""

    file: str
    error: LabkitError
    was_named: bool

    def to_dict(self) -> dict[str, str]:
        return {"file": self.file, "error": message_of(self.error)}


def is_model(given: object) -> bool:
    is_path = isinstance(given, str | os.PathLike)
    return isinstance(given, Model) or (is_path and str(given).lower().endswith(".toml"))


def model_sample(given: Model | PathLike) -> Sample:
    """A model's spectra along the normal, in each band where they can be trusted."""
    model = model_of(given, None)
    if model.substrate.semi_infinite or model.substrate.thickness_mm is None:
        raise InputError(
            f"{model.name} needs a thickness to have a T. Give its substrate one, as thickness_mm."
        )
    return Sample(model.name, [*solar_spectra(model), *infrared_spectra(model)])


def _words(path: str) -> list[str]:
    return re.findall(r"[^\W_]+", PurePath(path).stem)


def _subject(source: Source) -> list[str]:
    return [word for word in _words(name_of(source)) if not _LABEL_WORD.fullmatch(word.lower())]


def _family(source: Source) -> object:
    """Equal for the inputs that may be parts of one sample."""
    name = name_of(source)
    if not isinstance(source, str) or scan_id_of(name) is not None:
        return "stored or in memory"
    return PurePath(name).parent, tuple(word.lower() for word in _subject(source))


def _clash(one: Spectrum, other: Spectrum) -> bool:
    """Whether they measure the same thing, and so are of two samples or are repeats."""
    if not len(one) or not len(other):
        return False
    facts = [
        (each.quantity, face_of(each), each.geometry.collection, each.geometry.polarisation)
        for each in (one, other)
    ]
    if facts[0] != facts[1] or not like_light(one.geometry, other.geometry):
        return False
    lows, highs = zip(one.range_nm, other.range_nm, strict=True)
    shorter = min(math.log(high / low) for low, high in (one.range_nm, other.range_nm))
    return math.log(min(highs) / max(lows)) >= shorter / 2


def _in_one_input(source: Source, spectra: Sequence[Spectrum]) -> list[Sample]:
    """A file may hold several samples, which its headings or its sample names tell apart."""
    first = spectra[0]
    if len(spectra) == 1 and first.geometry.side is None and isinstance(source, str):
        is_of_the_back = _BACK_WORDS & {word.lower() for word in _words(source)}
        if is_of_the_back and first.origin.scan_id is None:
            spectra = [replace(first, geometry=replace(first.geometry, side="back"))]
    whole = [Sample(first.sample.name or name_of(source), list(spectra))]
    if not any(_clash(one, other) for at, one in enumerate(spectra) for other in spectra[:at]):
        return whole
    by_subject: dict[object, Sample] = {}
    for each in spectra:
        stated = stated_sample_name(each)
        is_own_name = stated and any(other.sample.name != stated for other in spectra)
        key = stated if is_own_name else subject_of(each)
        words = [word for word in re.findall(r"[^\W_]+", each.name) if word.lower() in key]
        name = stated if is_own_name else " ".join(words) or each.name
        by_subject.setdefault(key, Sample(name, [])).spectra.append(each)
    return list(by_subject.values())


def _merged(parts: Sequence[tuple[Source, Sample]]) -> list[Sample]:
    """Each part joins the first sample of its name that lacks what it measured."""
    samples: dict[str, list[Sample]] = {}
    parts_in = Counter(source for source, _ in parts)
    for source, part in parts:
        first = part.spectra[0]
        is_file = isinstance(source, str) and first.origin.scan_id is None and parts_in[source] == 1
        is_named_by_file = is_file and part.name in (PurePath(name_of(source)).stem, first.name)
        is_named_by_file |= is_file and not stated_sample_name(first) and len(part.spectra) == 1
        namesakes = samples.setdefault("" if is_named_by_file else part.name, [])
        for sample in namesakes:
            if not any(_clash(one, other) for one in sample.spectra for other in part.spectra):
                sample.spectra += part.spectra
                if is_named_by_file:
                    sample.name = " ".join(_subject(source)) or sample.name
                    labels = dict.fromkeys(each.origin.source for each in sample.spectra)
                    text = f"{' and '.join(labels)} are taken as one sample, by their names."
                    sample.notices = [Notice("files-taken-together", text)]
                break
        else:
            namesakes.append(part)
    return [sample for namesakes in samples.values() for sample in namesakes]


def families_of(given: Given, preparation: Preparation) -> list[dict[Source, bool]]:
    """The inputs that may belong together, each with whether it was named itself."""
    assert not isinstance(given, Model)
    named = named_sources(given, preparation.db)
    were_named = set(named)
    families: dict[object, dict[Source, bool]] = {}
    for source in expanded(named):
        key = source if is_model(source) else _family(source)
        families.setdefault(None if preparation.spans_files else key, {})[source] = (
            source in were_named
        )
    return list(families.values())


def samples_in(
    family: dict[Source, bool], preparation: Preparation, *, as_one: bool = False
) -> Iterator[Sample | Failure]:
    """With `as_one`, or a step that spans files, all the traces are one sample's."""
    if preparation.spans_files:
        spectra = preparation.load(*family)
        yield Sample(spectra[0].sample.name or name_of(next(iter(family))), spectra)
        return
    parts: list[tuple[Source, Sample]] = []
    for source, was_named in family.items():
        try:
            if isinstance(source, str) and is_model(source):
                parts.append((source, model_sample(source)))
            else:
                parts += [
                    (source, part) for part in _in_one_input(source, preparation.load(source))
                ]
        except LabkitError as error:
            yield Failure(name_of(source), error, was_named)
    if as_one and parts:
        yield Sample(parts[0][1].name, [each for _, part in parts for each in part.spectra])
    else:
        yield from _merged(parts)


def one_sample(given: Given, preparation: Preparation) -> Sample:
    """For an argument that must be one sample: a model, or files, a pattern or scans of one."""
    if isinstance(given, Model):
        return model_sample(given)
    samples = []
    for family in families_of(given, preparation):
        for found in samples_in(family, preparation):
            if isinstance(found, Failure):
                raise found.error
            samples.append(found)
    traces = [each for sample in samples for each in sample.spectra]
    if len(samples) == 1:
        return samples[0]
    if any(_clash(one, other) for at, one in enumerate(traces) for other in traces[:at]):
        names = ", ".join(sample.name for sample in samples[:3])
        raise InputError(
            f"One sample is needed, but there are {len(samples)} ({names}). "
            "Name one, or merge repeats with --average."
        )
    return Sample(samples[0].name, traces)
