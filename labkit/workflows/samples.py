"""From files, folders, stored scans and model files to samples, each with all of its traces."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from labkit.analysis import processing
from labkit.analysis.datasheet.modelled import infrared_spectra, solar_spectra
from labkit.analysis.emission.band import mean_within
from labkit.analysis.model import Model
from labkit.analysis.sample import stated_sample_name
from labkit.analysis.totals import face_of, like_light, subject_of
from labkit.errors import InputError, LabkitError, message_of
from labkit.formats.files import PathLike
from labkit.notices import Notice
from labkit.spectrum import Spectrum
from labkit.workflows.materials import model_of
from labkit.workflows.preparing import Preparation
from labkit.workflows.sample_names import FileName, read_name
from labkit.workflows.sources import OneOrMany, Source, expanded, name_of, named_sources, scan_id_of

Given = OneOrMany | Model
# A sample passes as much light one way as the other. Two Ts that differ by more are of two samples.
_SAME_T_WITHIN = 0.03


@dataclass
class Sample:
    """`notices` say how it was put together. One that `is_whole` takes no part from elsewhere."""

    name: str
    spectra: list[Spectrum]
    notices: list[Notice] = field(default_factory=list)
    is_whole: bool = False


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


def _family(source: Source) -> object:
    """Equal for the inputs that may be parts of one sample."""
    name = name_of(source)
    if not isinstance(source, str) or scan_id_of(name) is not None:
        return "stored or in memory"
    return source if is_model(source) else read_name(name).key


def _clash(one: Spectrum, other: Spectrum) -> bool:
    """Whether they measure the same thing, and so are of two samples or are repeats."""
    if not len(one) or not len(other) or not like_light(one.geometry, other.geometry):
        return False
    facts = [
        (each.quantity, each.geometry.collection, each.geometry.polarisation)
        for each in (one, other)
    ]
    lows, highs = zip(one.range_nm, other.range_nm, strict=True)
    shorter = min(math.log(high / low) for low, high in (one.range_nm, other.range_nm))
    if facts[0] != facts[1] or math.log(min(highs) / max(lows)) < shorter / 2:
        return False
    if face_of(one) == face_of(other):
        return True
    if one.quantity != "transmittance" or one.origin.source == other.origin.source:
        return False
    shared_nm = max(lows), min(highs)
    return abs(mean_within(one, shared_nm) - mean_within(other, shared_nm)) > _SAME_T_WITHIN


def _any_clash(spectra: Sequence[Spectrum]) -> bool:
    return any(_clash(one, other) for at, one in enumerate(spectra) for other in spectra[:at])


def _names_samples(spectra: Sequence[Spectrum]) -> bool:
    """As the headings "Bronze %T" and "Clear %R" do: each has a name beside its quantity."""
    subjects = [subject_of(each) for each in spectra]
    has_labels = all(
        0 < len(subject) < len(re.findall(r"[^\W_]+", each.name))
        for each, subject in zip(spectra, subjects, strict=True)
    )
    return has_labels and not frozenset.intersection(*subjects)


def _in_one_input(source: Source, spectra: Sequence[Spectrum]) -> list[Sample]:
    """A file may hold several samples, which its headings or its sample names tell apart."""
    if len(spectra) == 1 or not (_any_clash(spectra) or _names_samples(spectra)):
        return [Sample(spectra[0].sample.name or name_of(source), list(spectra))]
    by_subject: dict[object, Sample] = {}
    for each in spectra:
        stated = stated_sample_name(each)
        is_own_name = stated and any(other.sample.name != stated for other in spectra)
        key = stated if is_own_name else subject_of(each)
        words = [word for word in re.findall(r"[^\W_]+", each.name) if word.lower() in key]
        name = stated if is_own_name else " ".join(words) or each.name
        by_subject.setdefault(key, Sample(name, [], is_whole=True)).spectra.append(each)
    return list(by_subject.values())


def _on_its_face(part: Sample, name: FileName) -> list[Spectrum]:
    if name.side is None or any(each.geometry.side for each in part.spectra):
        return part.spectra
    return [replace(each, geometry=replace(each.geometry, side=name.side)) for each in part.spectra]


def _together(parts: Sequence[Sample], **reading: bool) -> list[tuple[Sample, list[Sample]]]:
    """Each sample that the parts' names suggest, with its parts. `reading` is for `read_name`."""
    found: dict[object, tuple[Sample, list[Sample]]] = {}
    for part in parts:
        first = part.spectra[0]
        file = read_name(first.origin.source, **reading)
        stated = stated_sample_name(first) or ("" if first.origin.source else part.name)
        key: object = stated or file.key
        if part.is_whole:
            key = id(part)
        sample, its_parts = found.setdefault(key, (Sample(part.name, []), []))
        sample.spectra += part.spectra if part.is_whole else _on_its_face(part, file)
        its_parts.append(part)
        if len(its_parts) > 1 and not stated and file.shown:
            sample.name = file.shown
            files = dict.fromkeys(each.origin.source for each in sample.spectra)
            text = f"{' and '.join(files)} are taken as one sample, by their names."
            sample.notices = [Notice("files-taken-together", text)]
    return list(found.values())


def _in_turn(parts: Sequence[Sample]) -> list[Sample]:
    """Of one name, as T, R, T, R: each part joins the first sample that lacks what it measured."""
    samples: list[Sample] = []
    for part in parts:
        lacking = [each for each in samples if not _any_clash([*each.spectra, *part.spectra])]
        if lacking:
            lacking[0].spectra += part.spectra
        else:
            samples.append(Sample(part.name, list(part.spectra)))
    return samples


def _merged(parts: Sequence[Sample]) -> list[Sample]:
    """Where names would put together what cannot be one sample, they are read more narrowly."""
    samples = []
    for sample, its_parts in _together(parts):
        if len(its_parts) == 1 or not _any_clash(sample.spectra):
            samples.append(sample)
            continue
        for narrower, own_parts in _together(its_parts, has_faces=False):
            samples += _in_turn(own_parts) if _any_clash(narrower.spectra) else [narrower]
    return samples


def _with_repeats_averaged(sample: Sample) -> Sample:
    groups: list[list[Spectrum]] = []
    for each in sample.spectra:
        repeats = [
            group
            for group in groups
            if _clash(group[0], each) and face_of(group[0]) == face_of(each)
        ]
        if repeats:
            repeats[0].append(each)
        else:
            groups.append([each])
    spectra = [processing.average(group) if len(group) > 1 else group[0] for group in groups]
    return replace(sample, spectra=spectra)


def _averaged(parts: Sequence[Sample]) -> list[Sample]:
    """Within each sample, if the names show its repeats. Otherwise all the inputs are repeats."""
    samples = [sample for sample, _ in _together(parts, has_repeats=True)]
    if not any(_any_clash(each.spectra) for each in samples):
        whole = Sample(parts[0].name, [each for sample in samples for each in sample.spectra])
        if 1 < len(samples) < len(parts):
            names = ", ".join(each.name for each in samples[:3])
            text = f"{len(samples)} samples ({names}) are averaged as if they were repeats of one."
            whole.notices.append(Notice("samples-differ", text))
        samples = [whole]
    return [_with_repeats_averaged(each) for each in samples]


def _is_one_list(preparation: Preparation) -> bool:
    """Whether a step or a list of labels needs all the inputs at once, as one sample's."""
    return replace(preparation, average=False).spans_files


def families_of(given: Given, preparation: Preparation) -> list[dict[Source, bool]]:
    """The inputs that may belong together, each with whether it was named itself."""
    assert not isinstance(given, Model)
    named = named_sources(given, preparation.db)
    were_named = set(named)
    families: dict[object, dict[Source, bool]] = {}
    for source in expanded(named):
        key = None if preparation.spans_files else _family(source)
        families.setdefault(key, {})[source] = source in were_named
    return list(families.values())


def samples_in(
    family: dict[Source, bool], preparation: Preparation, *, as_one: bool = False
) -> Iterator[Sample | Failure]:
    """With `as_one`, or a step that joins files, all the traces are one sample's."""
    if _is_one_list(preparation):
        spectra = preparation.load(*family)
        yield Sample(spectra[0].sample.name or name_of(next(iter(family))), spectra)
        return
    reading = replace(preparation, average=False) if preparation.average else preparation
    parts: list[Sample] = []
    for source, was_named in family.items():
        try:
            if isinstance(source, str) and is_model(source):
                parts.append(replace(model_sample(source), is_whole=True))
            else:
                parts += _in_one_input(source, reading.load(source))
        except LabkitError as error:
            yield Failure(name_of(source), error, was_named)
    if as_one and parts:
        spectra = [each for sample, _ in _together(parts) for each in sample.spectra]
        parts = [Sample(parts[0].name, spectra, is_whole=True)]
    if parts:
        yield from _averaged(parts) if preparation.average else _merged(parts)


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
    if _any_clash(traces):
        names = ", ".join(sample.name for sample in samples[:3])
        raise InputError(
            f"One sample is needed, but there are {len(samples)} ({names}). "
            "Name one, or merge repeats with --average."
        )
    return Sample(samples[0].name, traces)
