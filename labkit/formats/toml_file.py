"""Reading TOML as editors save it: any encoding, and keys in any letter case."""

import re
import tomllib
from typing import Any

from labkit.formats.files import SourceFile


def _lower_keys(node: Any, source: SourceFile) -> Any:
    if isinstance(node, list):
        return [_lower_keys(item, source) for item in node]
    if not isinstance(node, dict):
        return node
    lowered = {key.lower(): _lower_keys(value, source) for key, value in node.items()}
    if len(lowered) < len(node):
        raise source.error("a key is given twice, in different letter case. Remove one.")
    return lowered


def _syntax_error(error: tomllib.TOMLDecodeError, text: str) -> str:
    """The parser's complaint, with the line that it is about and the likely cure."""
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if re.search(r"\d,\d", line):
        advice = "Write decimals with a point, not a comma."
    elif re.search("[“”‘’„]", line):
        advice = 'Use straight quotes (").'
    elif "\\" in line:
        advice = "Write paths with / or inside single quotes."
    else:
        advice = "Correct that line."
    quoted_line = f": `{line[:60]}`" if line else ""
    return f"not valid TOML: {error}{quoted_line}. {advice}"


def load_toml(source: SourceFile, *, newest_format: int) -> dict[str, Any]:
    """The file's keys in lower case, without `format`, which may be at most `newest_format`."""
    text = source.text.replace("\xa0", " ")
    try:
        document: dict[str, Any] = _lower_keys(tomllib.loads(text), source)
    except RecursionError:
        raise source.error("its tables are nested too deeply. Flatten them.") from None
    except tomllib.TOMLDecodeError as error:
        raise source.error(_syntax_error(error, text)) from None
    known_formats = [str(number) for number in range(1, newest_format + 1)]
    if str(document.pop("format", 1)) not in known_formats:
        raise source.error(
            f"its format is not {newest_format}, so a newer labkit wrote it. Upgrade labkit."
        )
    return document
