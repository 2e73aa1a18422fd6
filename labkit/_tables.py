"""Checking one level of a TOML file with pydantic, with errors that name the key and the fix."""

from typing import Any, TypeVar, get_args

import pydantic

from labkit.errors import FileError, suggest

Checked = TypeVar("Checked", bound=pydantic.BaseModel)


class Table(pydantic.BaseModel):
    """One level of a TOML file. Unknown keys are errors, and nothing is coerced."""

    model_config = pydantic.ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, frozen=True
    )


def check(table: type[Checked], data: Any, where: str) -> Checked:
    """The `data` as an instance of `table`. If they do not fit, the error opens with `where`."""
    if not isinstance(data, dict):
        raise FileError(
            f"{where} must be a table of keys, not {data!r}. See the manual for its form."
        )
    try:
        return table.model_validate(data)
    except pydantic.ValidationError as invalid:
        raise FileError(f"{where}: {_cause(table, invalid)}") from None


def _cause(table: Any, invalid: pydantic.ValidationError) -> str:
    problems = invalid.errors()
    # A mistyped key also shows up as a missing one; the typo is the cause.
    unknown_keys = [problem for problem in problems if problem["type"] == "extra_forbidden"]
    problem = (unknown_keys or problems)[0]
    path = [step for step in problem["loc"] if isinstance(step, str)] or [""]
    key = ".".join(path)
    if unknown_keys:
        for step in path[:-1]:
            table = _inner_table(table, step)
        return f"unknown key '{key}'. {suggest(path[-1], table.model_fields)}"
    if problem["type"] == "missing":
        return f"the key '{key}' is missing. Add it."
    rule = problem["msg"].replace("Input", "it").removeprefix("Value error, ")
    return f"{key} is {problem['input']!r}, but {rule}."


def _inner_table(table: Any, key: str) -> Any:
    """The table that a key holds, alone or inside a list or a union. Otherwise `table` itself."""
    if key not in table.model_fields:
        return table
    hint = table.model_fields[key].annotation
    for candidate in (hint, *get_args(hint)):
        if hasattr(candidate, "model_fields"):
            return candidate
    return table
