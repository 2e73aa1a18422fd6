"""Whether a technician's words say that a wash or a rain took place, and when.

Words log a deed only if they affirm it: in the past tense, as in 'washed' or 'after the wash', or
with nothing but how, where and when, as in 'truck wash 14/7'. Anything else is denied or unclear.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta

from labkit.formats.campaigns.headings import GROUP_WORD
from labkit.formats.tabular import labels

DENIED, UNCLEAR = "denied", "unclear"
_DEEDS = {
    "wash": re.compile(
        r"\w*wash\w*|cleaned|cleaning|^clean\b|\brins\w+|\bwipe\w*|\w*wäsche|gewaschen"
        r"|\w*reinig\w*|\blava\w+|\blimpieza|세척|洗浄"
    ),
    "rain": re.compile(
        r"\brain(?:s|ed|ing|y|fall|storm)?\b|\bshowers?\b|\bdrizzle|\bdownpour|\bregen\b|\blluvia"
    ),
}
_PAST = re.compile(
    r"\b(?:(?:re)?washed|cleaned|rinsed|wiped|rained|gewaschen|gereinigt)\b"
    r"|\b(?:after|post|following)[ -]?(?:\w+ ){0,2}(?:wash|clean|rins|rain|shower)"
)
CALLED_OFF = re.compile(
    r"cancel|postpon|skip|abort|defer|delay|resched|missed|called off|not done|no water|no show"
    r"|^(?:planned|scheduled|pending|due)$"
)
_DENIAL = re.compile(
    CALLED_OFF.pattern + r"|n[’']t\b|\bun(?:wash|clean)|prewash|\bbroke|\bfail|\bplan(?:s|ned)?\b"
    r"|\b(?:no(?!\.? ?\d)|not|non|none|never|without|cannot|unable|need\w*|requir\w*|request\w*"
    r"|before|prior|pre|un|(?:over)?due(?! to)|false|will|should|must|to be|tomorrow|next|pending"
    r"|await\w*|expected|forecast|booked|kein\w*|nicht|sin)\b"
    r"|\bscheduled\b(?! (?:\w+ )?(?:wash|clean))"
)
_HEDGE = re.compile(
    r"\?|\b(?:maybe|perhaps|possibl\w+|probabl\w+|if|looks?|seems?|half|part\w*|except|last washed"
    r"|instrument|reflectometer|lens|sensor|gauge|optics|window|standard|ref|reference|road|car"
    r"|ago|last (?:week|month)|neighbou?r\w*|other)\b|\b(?:truck|rig) (?:was )?(?:washed|cleaned)$"
    r"|^wash (?:truck|crew|water)$|^wash by (?:\w+day|end|\d)"
)
_WEEKDAYS = (
    *("mon(?:day)?", "tue(?:s|sday)?", "wed(?:nesday)?", "thu(?:rs?|rsday)?"),
    *("fri(?:day)?", "sat(?:urday)?", "sun(?:day)?"),
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_CIRCUMSTANCE = re.compile(
    r"a|an|the|of|on|at|in|and|to|was|were|all|only|both|whole|entire|full|mirrors?|heliostats?"
    r"|coupons?|field|done|complete|completed|finished|performed|carried|out|ok|yes|event|no|nr"
    r"|truck|manual|hand|brush|spray|jet|high|pressure|hp|robot\w*|contact|deluge|wet|dry|demin\w*"
    r"|di|water|crew|contractor|routine|regular|weekly|monthly|scheduled|deep|quick|initial|first"
    r"|second|light|heavy|some|brief|strong|little|mm|wind|storm|thunder\w*|hail|today|yesterday"
    r"|overnight|last|this|early|late|night|morning|afternoon|evening|dawn|am|pm|during|over"
    rf"|weekend|north|south|east|west|(?:{GROUP_WORD})s?|{'|'.join(_WEEKDAYS)}|{_MONTH}|\w*\d\w*|\w"
)
_CLAUSE_END = re.compile(r"[;,]|(?<!no)\.\s|\s[-–]\s|\bbut\b|\bthen\b")
_LOOK_BACK = timedelta(days=31)


def _affirms(clause: str, whole: str, mirrors: Iterable[str]) -> str | None:
    """None if the clause affirms its deed, and otherwise why not."""
    if _DENIAL.search(clause):
        # 'Washed before reading' is a wash; 'before wash' is not.
        rest = re.sub(r"\b(?:before|prior to) (?:the )?(?:read|measur|dawn|sunrise)\w*", "", clause)
        if _DENIAL.search(rest):
            return DENIED
        clause = rest
    if _HEDGE.search(clause):
        return UNCLEAR
    if _PAST.search(clause):
        return None
    others = [each.strip() for each in _CLAUSE_END.split(whole) if not _deeds_in(each)]
    if _deeds_in(clause) == ["wash"] and any(map(CALLED_OFF.search, others)):
        return DENIED
    if _deeds_in(clause) == ["wash"] and any(map(_DENIAL.search, others)):
        return UNCLEAR
    clause = re.sub(r"\b(?:by|with|using|due to) .*", "", clause)
    for deed in _DEEDS.values():
        clause = deed.sub(" ", clause.strip())
    strange = {word for word in labels.words_of(clause) if not _CIRCUMSTANCE.fullmatch(word)}
    if strange:
        strange -= {word for name in mirrors for word in labels.words_of(name)}
    return UNCLEAR if strange else None


def _deeds_in(clause: str) -> list[str]:
    return [kind for kind, deed in _DEEDS.items() if deed.search(clause.strip())]


def deed_of(words: str, mirrors: Iterable[str] = ()) -> str | None:
    """'wash', 'rain', DENIED or UNCLEAR; None if the words speak of neither.

    `mirrors` are names that the words may hold.
    """
    text = labels.normalise(words).replace("_", " ")
    found = set()
    for clause in _CLAUSE_END.split(text):
        deeds = _deeds_in(clause)
        if not deeds:
            continue
        by_rain = re.search(r"by (?:\w+ )?rain|rain[ -](?:wash|clean|rins)", clause)
        found.add(_affirms(clause.strip(), text, mirrors) or ("rain" if by_rain else deeds[0]))
    return next((each for each in ("wash", "rain", UNCLEAR, DENIED) if each in found), None)


def _dates_in(text: str, written: datetime) -> list[datetime]:
    """Every day that a date in the text could be, with the day or the month first."""
    pairs = []
    iso = re.search(r"\b\d{4}-(\d\d)-(\d\d)", text)
    short = re.search(r"\b(\d\d?)(?:/|\.(?=\d\d?\.))(\d\d?)\b", text)
    named = re.search(rf"\b(\d\d?)(?:st|nd|rd|th)? ?({_MONTH})\b|\b({_MONTH}) (\d\d?)\b", text)
    if iso:
        pairs = [(int(iso[1]), int(iso[2]))]
    elif short:
        pairs = [(int(short[1]), int(short[2])), (int(short[2]), int(short[1]))]
    elif named:
        pairs = [(_MONTHS.index((named[2] or named[3])[:3]) + 1, int(named[1] or named[4]))]
    days = []
    for month, day in pairs:
        for year in (written.year - 1, written.year, written.year + 1):
            with suppress(ValueError):
                days.append(datetime(year, month, day))
    return days


def time_of(words: str, written: datetime) -> datetime | None:
    """When the deed was, for words written at this time. None if they date it in the future."""
    text = labels.normalise(words)
    today = datetime(written.year, written.month, written.day)
    day = today
    dates = [date for date in _dates_in(text, written) if abs(date - today) <= _LOOK_BACK]
    weekdays = [at for at, name in enumerate(_WEEKDAYS) if re.search(rf"\b{name}\b", text)]
    if dates:
        day = min(dates, key=lambda date: (date > today, abs(date - today)))
    elif "yesterday" in text:
        day = today - timedelta(days=1)
    elif weekdays:
        day = today - timedelta(days=(today.weekday() - weekdays[0]) % 7)
    if day >= today:
        return written if day == today else None
    if written == today:
        return day  # The log has no hours.
    return day + timedelta(hours=22 if re.search(r"night|evening", text) else 12)
