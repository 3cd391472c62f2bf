"""What the header of a column says that it holds."""

import re
from enum import Enum

from motorjam.support.errors import InputError


class Role(Enum):
    """Each value is how a message calls such a column."""

    POSITION = "positions"
    RELATIVE = "positions on a relative scale"
    INTENSITY = "intensities"
    SEM = "standard errors"
    SD = "standard deviations"
    VARIANCE = "variances"
    INTERVAL = "half-widths of a confidence interval"
    COUNT = "numbers of scans"
    LABEL = "labels of scans"
    BOUND = "bounds of a range, or another measure of spread"
    OTHER = "another quantity"
    UNKNOWN = "numbers"


SPREADS = (Role.SEM, Role.SD, Role.VARIANCE, Role.INTERVAL)
"""In the order in which they are preferred."""

# "Î¼m" and "Âµm" are µm saved as UTF-8 and read back in a Windows code page; "?m" has lost its µ.
_UNITS = {
    "µm": r"(?:[uμµ?\ufffd]|âμ|î1⁄4)m|microns?|micromet(?:er|re)s?",
    "nm": r"nm|nanomet(?:er|re)s?",
    "mm": r"mm|millimet(?:er|re)s?",
    "cm": r"cm|centimet(?:er|re)s?",
    "m": r"m|met(?:er|re)s?",
    "inch": r"inch(?:es)?",
    "pixel": r"px|pix|pixels?",
}
_THINGS = r"(?:scan|profile|line|filament|mt|microtubule|cell|roi|track|sample|replicate|image)s?"
_SPREAD = r"sem|se|sd|std|ci|err|error"
_SD = r"sd|stdev[ps]?|stddev|deviation|stabw|standardabweichung"
_DISTANCE = r"\b(?:distance|dist|position|pos|length|arclength|arc)\b|^x\b(?! ?[-+])"
_RELATIVE = r"\b(?:norm\w*|rel|relative|scaled|frac\w*|percent\w*|au|arb\w*|0 - 1|x l)\b|%"

# Tried in order on a header's words. "Mean SEM" is a spread, and "Mean + SEM" a bound.
_PATTERNS = {
    Role.BOUND: r"\b(?:lower|upper|lwr|upr|[lu]cl|y?max|minimum|maximum|q [13]|iqr|quartile)\b"
    r"|(?<!\d )\by?min\b|\b(?:percentile|mad|cv|rsd)\b|^\d+ %$"
    rf"|\b(?:mean|avg) (?:[-+]|plus|minus) (?:\d )?(?:{_SPREAD})\b"
    rf"|\b(?:{_SPREAD}|conf) ?(?:95 )?(?:low?|hi|high)\b|^(?:low?|hi|high) (?:95 )?(?:% )?ci\b",
    Role.INTERVAL: r"\b(?:ci|confidence)\b",
    Role.SEM: r"\b(?:sem|se|stderr|sterr)\b|^(?:±|\+ -|dy)$"
    rf"|^(?!.*\b(?:{_SD})\b).*\b(?:err|errors?|yerr|uncertainty)\b",
    Role.SD: rf"\b(?:{_SD}|std|dev|sigma|σ)\b",
    Role.VARIANCE: r"\b(?:var|variance)\b",
    Role.COUNT: r"^(?:n|count|size|anzahl)(?: \d+)?$|^sample size$|^n \w+$|\w (?:n|count)$"
    rf"|\b(?:n|no|num|number|count)(?: of)? ?(?:{_THINGS}|values|obs\w*)\b",
    Role.INTENSITY: r"\b(?:intensity|intensities|int|gr[ae]y|values?|mean|average|avg|median|signal"
    r"|fluorescence|counts|brightness)\b",
    Role.LABEL: rf"\b(?:id|label|name)$|^{_THINGS}(?: (?:no|nr|number|index))?$",
    Role.OTHER: r"\b(?:times?|frames?|slices?|area|angle|perim\w*|wavelength|frequency|temperature"
    r"|concentration|conc|velocity|speed|seconds?|sec|ms|minutes?|degrees?|deg)\b|^t$|^t s$",
}


def role(header: str) -> Role:
    """What a column holds, as far as its header tells."""
    words = _words(header)
    is_time = re.search(r"(?i)\btime|[(\[]min[)\]]", header)
    if is_time and not re.search(r"\b(?:intensity|fluorescence|signal)\b", words):
        return Role.OTHER
    told = next((role for role, pattern in _PATTERNS.items() if re.search(pattern, words)), None)
    is_distance, has_unit = re.search(_DISTANCE, words), length_unit(header)
    if (
        is_distance
        and told not in (*SPREADS, Role.OTHER)
        and (has_unit or told is not Role.INTENSITY)
    ):
        return Role.RELATIVE if re.search(_RELATIVE, words) and not has_unit else Role.POSITION
    return told or Role.UNKNOWN


def stated(columns: object) -> list[str]:
    """The headers that a user gives in place of a file's. A misspelt SEM must not become a scan."""
    names = columns.split(",") if isinstance(columns, str) else columns
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f'columns must be names, as "position,mean,SEM", not {columns!r:.80}')
    names = [name.strip() for name in names]
    for name in names:
        if role(name) is Role.UNKNOWN and name.lower() != "skip":
            raise InputError(
                f"columns: {name!r:.80} does not say what a column is; use position, intensity, "
                "mean, SEM, SD, N, ID or skip"
            )
    if not any(role(name) is Role.INTENSITY for name in names):
        raise InputError("columns must name an intensity or a mean")
    return names


def is_telling(header: str) -> bool:
    return role(header) is not Role.UNKNOWN or bool(length_unit(header))


def is_placeholder(header: str) -> bool:
    """Whether it is empty, or what R, MATLAB, Excel or pandas call a column that has no name."""
    return bool(re.fullmatch(r"(?:(?:v|x|var|col|column|unnamed)(?: \d+)+)?", _words(header)))


def length_unit(header: str) -> str | None:
    """The unit of length that a header names, which may be "pixel"."""
    header = re.sub(r"(?<!\w)(\w+)/\1(?!\w)", "", header[:200].lower())  # as µm/µm, which is none
    for word in reversed(re.split(r"[\s_()\[\]/,:#]+", header)):
        for unit, spellings in _UNITS.items():
            if re.fullmatch(spellings, word):
                return unit
    return None


def denies_length(header: str) -> bool:
    """Whether a header gives a scale or a unit, as "(s)" or "normalised", that is no length."""
    unit = re.search(r"[(\[]\s*[^\W\d]\S{0,7}\s*[)\]]", header)
    return not length_unit(header) and bool(unit or re.search(_RELATIVE, _words(header)))


def count(header: str) -> float | None:
    """The N in a header such as "SD (n = 12)"."""
    found = re.search(r"(?i)(?<![a-z])n[ _]?=[ _]?(\d{1,9})", header)
    return float(found[1]) if found else None


def confidence(header: str) -> float:
    """The level of an interval such as "99% CI"; 0.95 if it names none."""
    found = re.search(
        r"(?i)([5-9]\d(?:\.\d+)?)[ _]?(?:%|ci|conf)|ci[ _(]*([5-9]\d(?:\.\d+)?)", header
    )
    return float(found[1] or found[2]) / 100 if found else 0.95


def is_rescaled(header: str) -> bool:
    """Whether a spread is a multiple, as "2*SEM", or a share, as "SD (%)"."""
    return bool(
        re.search(r"(?i)\d ?[*×x] ?s|[*×] ?\d|^\d[\d.]*s[de]|%|percent|\brel", header[:200])
    )


def names_a_mean(header: str) -> bool:
    return bool(re.search(r"\b(?:mean|average|avg|median|mittelwert)\b", _words(header)))


def _words(header: str) -> str:
    """In lower case and one space apart, however they were joined: "StdDev_2" is "std dev 2"."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200]).lower()
    apart = re.sub(r"(?<![a-z])n[ _]?=[ _]?\d+|\.", "", apart)
    return " ".join(re.findall(r"[^\W\d_]+|\d+|[-+±%]", apart))
