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


def _inner_table(table: Any, key: str) -> Any:
    hint = table.model_fields[key].annotation if key in table.model_fields else table
    return next((each for each in (hint, *get_args(hint)) if hasattr(each, "model_fields")), table)


def check(table: type[Checked], data: Any, where: str) -> Checked:
    if not isinstance(data, dict):
        raise FileError(
            f"{where} must be a table of keys, not {data!r}. See the manual for its form."
        )
    try:
        return table.model_validate(data)
    except pydantic.ValidationError as invalid:
        # A mistyped key also shows up as a missing one; the typo is the cause.
        problem = min(invalid.errors(), key=lambda each: each["type"] != "extra_forbidden")
        path = [step for step in problem["loc"] if isinstance(step, str)] or [""]
        for step in path[:-1]:
            table = _inner_table(table, step)
        key = ".".join(path)
        if problem["type"] == "extra_forbidden":
            cause = f"unknown key '{key}'. {suggest(path[-1], table.model_fields)}"
        elif problem["type"] == "missing":
            cause = f"the key '{key}' is missing. Add it."
        else:
            rule = problem["msg"].replace("Input", "it").removeprefix("Value error, ")
            cause = f"{key} is {problem['input']!r}, but {rule}."
        raise FileError(f"{where}: {cause}") from None
