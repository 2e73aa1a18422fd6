"""What the headings of a campaign's table stand for."""

from __future__ import annotations

import re

from labkit.formats.tabular import labels

GROUP_WORD = r"row|sector|zone|loop|block|subfield|section|reihe|sektor|fila|lazo|zona"
# What may follow 'rain' or 'dust' in a weather column's heading. 'Rain shielded' is a mirror.
_MEASURE = (
    r"(?:\d+|mm\w*|cm|in|inch\w*|[uμm]g\w*|m3|m|h|hr|hour\w*|day|daily|per|fall|"
    r"tot\w*|sum|cum\w*|accum\w*|rate|intens\w*|amount|depth|gauge|"
    r"today|running|ytd|since|midnight|to|date|min|24h|1h|event|"
    r"conc\w*|level|load\w*|mean|avg|average|tsp|pm\w*)"
)
_MEANINGS = {
    "time": r"(?:(?:reading|measurement|local) )?(?:time|date|date ?time|date and time|time ?stamp)"
    r"(?: (?:utc|gmt)(?: ?\d+)*| local| a[ecw][sd]t| ces?t| [emp][sd]t)?"
    r"|time of day|datum|zeit|uhrzeit|fecha|hora|날짜|시간|일시|日付|日時|時刻",
    "time_zone": r"time ?zone|tz|utc offset",
    "group": rf"(?:{GROUP_WORD})(?: id| name| no| nr| number)?",
    "site": r"(?:site|plant)(?: name)?",
    "instrument": r"(?:instrument|instr|reflectometer|device|meter|gerät|equipo)"
    r"(?: id| name| no| used| type| model| serial| sn| s n)*",
    "mirror": r"(?:mirror|coupon|sample|heliostat|facet)(?: id| name| no| number)?"
    r"|id|name|spiegel|espejo|거울|시료|ミラー",
    "sigma": r"(?:reflectance )?(?:sigma|σ|sd|std|stdev|std dev|standard deviation|uncertainty)"
    r"(?: pct| percent)?",
    "reflectance": r"(?:mean |average |specular )?"
    r"(?:refle[ck]\w*|refl|r|rho|ρ|reading|value|반사율|反射率)"
    r"(?: mean| average| pct| percent| fraction)?",
    "tilt": r"tilt(?: angle)?(?: deg\w*)?",
    "facing": r"facing|orientation|azimuth(?: deg)?",
    "exposure_start": r"exposure start|exposed since",
    "event": r"events?|action|(?:mirror )?(?:wash(?:ed)?|cleaned|cleaning)"
    r"(?: done| today| event| y n)?",
    "remark": r"notes?|comments?|remarks?|observations?|bemerkung(?:en)?|observaciones",
    "other": r"operator|technician|tech|repeat|spot|index|days?"
    r"|mean|average|avg|median|min|max",
    "rain": rf"(?:(?:daily|hourly|total|cum\w*|accum\w*) )?(?:rain|precip)\w*(?: {_MEASURE})*",
    "dust": rf"(?:tsp|dust|pm ?tot|pm ?\d+)(?: {_MEASURE})*",
    "air_temperature_c": r"(?:(?:air ?|ambient )?temp(?:erature)?"
    r"|(?:air|ambient) t|t (?:air|amb\w*))(?: [cfk])?",
    "wind_m_s": r"wind(?: ?speed)?(?: m s| km h| kmh| mph| knots)?",
    "humidity_pct": r"rh|(?:relative )?humidity(?: pct)?",
    "wind_direction": r"wd|wind ?dir\w*(?: deg)?",
}


def words_of(label: str) -> str:
    """A label's words in lower case, without punctuation or what is in brackets."""
    without_unit = re.sub(r"[(\[].*?[)\]]", " ", labels.normalise(label))
    return " ".join(re.findall(r"[^\W_]+", without_unit))


def meaning_of(label: str) -> str | None:
    """What a heading stands for, such as 'time' or 'rain'. None may be a mirror's name."""
    words = words_of(label)
    for meaning, pattern in _MEANINGS.items():
        if re.fullmatch(pattern, words):
            return meaning
    return None
