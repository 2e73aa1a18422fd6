"""The terms and methods of a campaign's technical part."""

from __future__ import annotations

from labkit.analysis.soiling.study import CampaignStudy, SoilingStudy

_TERMS = {
    "Reflectance": "The share of light that a mirror reflects, as a reflectometer reads it. "
    "A point is one percentage point of it.",
    "Cleanliness": "Reflectance over that of the same mirror when clean, which is its first "
    "reading unless it began dirty. The tables give it as a fraction.",
    "Tilt": "The angle from the horizontal: 0° faces the sky, and 90° is upright.",
    "Step": "The time between two readings of a mirror. It is dry if it has no cleaning or rain, "
    "and dry steps in a row make a dry interval.",
    "Rate": "The change of a clean mirror's reflectance in a dry day, dust storms included. From "
    "here on a loss is negative. The plan rests on it.",
    "Slope": "A straight line through one mirror's dry intervals. It describes what happened in "
    "this campaign, and is not for planning.",
    "±, fastest, slowest": "The half-width and the ends of a 95 % interval.",
}
_DIP = "A reading that lay too low and recovered with no cleaning, as with dew. It is left out."
_DEPOSITION = (
    "A fit of one mirror's loss to the dust in the air. In each step of the weather record, dust "
    "covers a share of a level mirror, with mean μ and standard deviation σ at the reference dust "
    "level C_ref. It describes this campaign, and is no forecast for another season."
)
_OF_THE_LOG = (
    "A switching Kalman filter follows each mirror's reflectance, clean level and own rate. In "
    "each step the mirror gathers dust, is hit by a storm, or is wholly or partly cleaned, and "
    "any reading may be a passing dip. The filter's parameters are fitted to the log, and it then "
    "gives the probability of each outcome. Logged washes are taken as given, and what logged "
    "rain does is learnt from the readings.",
    "The rate is the generalised least-squares mean of the dry steps. Mirrors share their dust "
    "and any offset of a visit, so each visit counts once. Its interval allows for dust that "
    "comes at random, for reading noise, for differences between mirrors, and for a storm that "
    "the log may have missed. It does not allow for other seasons.",
    "A slope is a least-squares line with one intercept for each dry interval. Its interval "
    "allows for reading noise only.",
    "The field's cleanliness is the mean of the mirrors' last readings, with each row counted "
    "equally. Its interval takes the mirrors as a random sample, and adds the reading error "
    "that they may share.",
)
_OF_WASHING = (
    "After a wash the loss of cleanliness L grows as dL/dt = r − k·L. Here r is the rate over the "
    "clean reflectance, and k stands for saturation, and for rain where the log covers it. "
    "Washing every T days costs C/T + V × (the mean of L) a day, with C the cost of a wash and V "
    "a clean day's energy. The best T is where that is least; for k = 0 it is √(2C/(V·r))."
)
_OF_DEPOSITION = (
    "In the constant-mean deposition model (Picotti et al. 2023), each weather step soils a share "
    "α cos(tilt) (μ + ε) of the mirror, with α the dust reading over C_ref and ε normal with "
    "deviation σ. It is fitted to one mirror by maximum likelihood. "
    "μ depends on the step, the dust sensor and C_ref, so compare sites by the loss per day."
)


def has_deposition(study: CampaignStudy) -> bool:
    """Whether the report shows the deposition model."""
    return study.deposition is not None and study.verdict != "unreliable"


def terms(study: CampaignStudy) -> dict[str, str]:
    """Those that this campaign's technical part uses."""
    used = dict(_TERMS)
    if study.dips:
        used["Dip"] = _DIP
    if has_deposition(study):
        used["Deposition model"] = _DEPOSITION
    return used


def methods(study: SoilingStudy) -> list[str]:
    """Those that any of the campaigns used."""
    used = list(_OF_THE_LOG)
    if any(each.plan.yearly_cost is not None for each in study.campaigns):
        used.append(_OF_WASHING)
    if any(map(has_deposition, study.campaigns)):
        used.append(_OF_DEPOSITION)
    return used
