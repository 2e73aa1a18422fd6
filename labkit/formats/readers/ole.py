"""The streams of an OLE2 compound file, through olefile. Shimadzu, JASCO and Office all use it."""

from __future__ import annotations

import io
import re
import struct

from labkit.formats.files import SourceFile
from labkit.formats.readers.binary import damaged

MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_HEADER_BYTES = 512
_NAME_BYTES = 64
_ENTRY_BYTES = 128


def has_entry(source: SourceFile, name: str) -> bool:
    """Whether this is an OLE2 file whose directory has the `name`. It need not be whole."""
    if not source.content.startswith(MAGIC):
        return False
    stored = f"{name}\0".encode("utf-16-le")
    for found in re.finditer(re.escape(stored), source.content):
        length_at = found.start() + _NAME_BYTES
        length = int.from_bytes(source.content[length_at : length_at + 2], "little")
        if found.start() % _ENTRY_BYTES == 0 and length == len(stored):
            return True
    return False


def streams(source: SourceFile, wanted: str) -> dict[str, bytes]:
    """The streams whose whole paths, such as ``Data/X Data.1``, fit the pattern `wanted`."""
    import olefile

    if not _has_sound_header(source.content):
        raise damaged(source, "its OLE2 header is impossible")
    try:
        # Left to itself, olefile returns what it can of a broken stream, and says nothing.
        with olefile.OleFileIO(
            io.BytesIO(source.content), raise_defects=olefile.DEFECT_INCORRECT
        ) as container:
            paths = ["/".join(parts) for parts in container.listdir()]
            return {
                path: container.openstream(path).read()
                for path in paths
                if re.fullmatch(wanted, path) and container.get_size(path)
            }
    except OSError as error:
        raise damaged(source, f"its OLE2 container is broken ({error})") from error


def _has_sound_header(content: bytes) -> bool:
    """olefile trusts these sizes, and would loop or allocate as far as they say."""
    if len(content) < _HEADER_BYTES:
        return False
    sector_power, small_sector_power = struct.unpack_from("<2H", content, 30)
    if sector_power not in (9, 12) or small_sector_power != 6:
        return False
    table_sectors = struct.unpack_from("<I16xI4xI", content, 44)
    return bool(max(table_sectors) <= len(content) >> sector_power)
