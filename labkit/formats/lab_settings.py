"""The lab's name and logo, kept in the user's config folder."""

from __future__ import annotations

import io
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import platformdirs

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.toml_file import load_toml
from labkit.formats.writing import write_file

_MOST_LOGO_BYTES = 2_000_000
_MOST_LOGO_PIXELS = 25_000_000
_LOGO_FILES = {"image/png": "logo.png", "image/jpeg": "logo.jpg", "image/svg+xml": "logo.svg"}
_SET_AGAIN = "Run `labkit lab --clear`, and set the name and logo again."


@dataclass(frozen=True)
class Logo:
    content: bytes
    media_type: str

    @property
    def kept_at(self) -> Path:
        return settings_path().with_name(_LOGO_FILES[self.media_type])


@dataclass(frozen=True)
class Lab:
    name: str = ""
    logo: Logo | None = None


def settings_path() -> Path:
    usual = platformdirs.user_config_dir("labkit", appauthor=False)
    return Path(os.environ.get("LABKIT_CONFIG") or usual, "lab.toml")


def _is_svg(content: bytes) -> bool:
    try:
        return ElementTree.fromstring(content).tag == "{http://www.w3.org/2000/svg}svg"
    except (ElementTree.ParseError, ValueError, LookupError):
        return False


def logo_in(source: SourceFile) -> Logo:
    """Judged by its content, whatever the file is called."""
    from PIL import Image

    if len(source.content) > _MOST_LOGO_BYTES:
        raise source.error(f"a logo may have {_MOST_LOGO_BYTES // 10**6} MB. Save a smaller copy.")
    if _is_svg(source.content):
        return Logo(source.content, "image/svg+xml")
    too_large = source.error("this image has too many pixels for a logo. Save a smaller copy.")
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BytesIO(source.content), formats=("PNG", "JPEG")) as image,
        ):
            if image.width * image.height > _MOST_LOGO_PIXELS:
                raise too_large
            image.load()
            return Logo(source.content, "image/png" if image.format == "PNG" else "image/jpeg")
    except Image.DecompressionBombError:
        raise too_large from None
    except FileError:
        raise
    except (OSError, SyntaxError, ValueError):
        raise source.error("it is no whole PNG, JPEG or SVG image. Save it as one.") from None


def _kept(path: Path) -> SourceFile:
    """Not through `read_file`, since the settings are no input of a saved result."""
    try:
        return SourceFile(str(path), path.read_bytes())
    except OSError as error:
        raise FileError(f"{path} cannot be read ({error.strerror}). {_SET_AGAIN}") from error


def read_lab() -> Lab:
    path = settings_path()
    if not path.exists():
        return Lab()
    settings = load_toml(_kept(path), newest_format=1)
    name, logo_file = settings.get("name", ""), settings.get("logo", "")
    if not isinstance(name, str) or logo_file not in ("", *_LOGO_FILES.values()):
        raise FileError(f"{path} is not as labkit wrote it. {_SET_AGAIN}")
    return Lab(name, logo_in(_kept(path.with_name(logo_file))) if logo_file else None)


def write_lab(lab: Lab) -> None:
    import tomli_w

    settings = {"name": lab.name, "logo": ""}
    if lab.logo is not None:
        copy = lab.logo.kept_at
        settings["logo"] = copy.name
        if not copy.is_file() or _kept(copy).content != lab.logo.content:
            write_file(copy, lab.logo.content)
    write_file(settings_path(), tomli_w.dumps(settings))
