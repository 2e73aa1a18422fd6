"""Bytes to text, for the encodings that lab PCs and spreadsheets write."""

import codecs
import re

_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# What western text holds beyond ASCII: short runs of accented letters, and the usual signs.
_WESTERN_RUN = re.compile(
    r"[À-öø-ÿŒœŠšŽž]{1,3}"
    r"|[\xa0°µ²³¹±×·™®©€£§«»–—‘’“”„…‰½º]{1,3}[À-ÿ]?"
    r"|[À-ÿ]{1,2}[\xa0™®’”»°]"
)
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．－＋", "0123456789.-+")
_HANGUL_WORD = re.compile(r"[가-힣]{2}")
_KOREAN_SIGN = re.compile(r"[가-힣]|[μλθ°±㎚㎛℃]")
_JAPANESE = re.compile(r"[ぁ-ヿ一-鿿μλθ°±℃]")
# Other code pages' bytes often decode as these, which Japanese PCs seldom write.
_HALF_WIDTH_KANA = re.compile(r"[\uff61-\uff9f]{2}")
_CODE_PAGES = ["cp932", "cp949", "cp1252", "cp1251", "cp1250", "gbk"]


def _try(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return ""


def _looks_western(text: str) -> bool:
    return all(_WESTERN_RUN.fullmatch(run) for run in re.findall(r"[^\x00-\x7f]+", text))


def _legacy_code_page(content: bytes) -> str:
    """Statistics need more than a header's few signs, so the three usual code pages come first."""
    korean = _try(content, "euc_kr")
    if _HANGUL_WORD.search(korean):
        return korean
    western = _try(content, "cp1252")
    if western and _looks_western(western):
        return western
    if _KOREAN_SIGN.search(korean):
        return korean
    japanese = _try(content, "cp932")
    if _JAPANESE.search(japanese) and not _HALF_WIDTH_KANA.search(japanese):
        return japanese
    from charset_normalizer import from_bytes

    wordy_lines = b"\n".join(line for line in content.splitlines() if not line.isascii())
    guess = from_bytes(wordy_lines[:20_000], cp_isolation=_CODE_PAGES).best()
    return content.decode(guess.encoding if guess else "cp1252", errors="replace")


def wide_encoding(content: bytes) -> str | None:
    """The kind of UTF-16 or UTF-32 that a text is in, if it is in one."""
    for mark, encoding in _WIDE_MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every other byte of digits and Latin letters is zero.
    head = content[:2000].rstrip(content[-1:])  # Padding would hide that.
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) / 3 and min(even_zeros, odd_zeros) < len(head) / 20:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _decode(content: bytes) -> str:
    encoding = "utf-8" if content.startswith(codecs.BOM_UTF8) else wide_encoding(content)
    if encoding:
        return content.decode(encoding, errors="replace")
    return _try(content, "utf-8") or _legacy_code_page(content)


def decode(content: bytes) -> str:
    """Text with plain newlines, and without byte-order marks or a DOS end-of-file byte."""
    text = _decode(content).replace("\ufeff", "").rstrip("\x1a")
    if not text.isascii():
        text = text.translate(_FULL_WIDTH)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
