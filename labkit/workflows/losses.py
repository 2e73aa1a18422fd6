"""A finished `soiling loss`, as a campaign's report takes it."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from labkit import _json
from labkit.analysis.soiling.loss import SoilingLoss
from labkit.errors import InputError
from labkit.formats.files import PathLike, read_file
from labkit.workflows.outcome import JobResult
from labkit.workflows.sources import open_store

if TYPE_CHECKING:
    from labkit.db import Store

LossSource = PathLike | SoilingLoss | JobResult


def loss_document(given: LossSource, db: Store | PathLike | None) -> Mapping[str, Any]:
    """The JSON of a loss, from its result, a file of that JSON, or `result:ID` in the store."""
    name = "That result"
    if isinstance(given, SoilingLoss | JobResult):
        document = _json.plain(given.to_dict() | {"verdict": given.verdict})
    else:
        name = os.fspath(given)
        saved = re.fullmatch(r"result:([0-9]{1,18})", name)
        if saved:
            document = open_store(db, create=False).results.load(int(saved[1])).output
        else:
            try:
                document = json.loads(read_file(name).text)
            except ValueError:
                document = None
    if not isinstance(document, dict) or not {"pairs", "angle_models"} <= document.keys():
        raise InputError(
            f"{name} is no soiling loss. For --loss, save what `labkit soiling loss --json` prints."
        )
    return document
