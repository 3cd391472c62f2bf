"""Whether the heading of a column says that it holds rates."""

import re
from pathlib import Path

from motorjam.support.errors import InputError, warn

_RATE = re.compile(
    r"\b(?:\w*rates?|speeds?|velocit\w+|inverse|hz|per (?:s|sec\w*|min\w*))\b"
    r"|\b1 ?/|/ ?(?:m?s|sec|min)\b|\bs ?\^?[({]?-1|^\W*(?:hop\w*|k|k el\w*|lambda|omega|[λω])\W*$"
)
_DERIVED = re.compile(
    r"^\W*(?:log|ln|sd|se|sem|std|err\w*)\b|\b(?:sd|se|sem|std|err\w*|ci)\W*$"
    r"|(?:1 ?/ ?|inverse )rate"
)
"""Of a rate, but not the rate itself."""

_QUANTITY = re.compile(
    r"\b(?:dwell\w*|times?|durations?|wait\w*|pauses?|residence|tau|τ|ms|msec|\w*seconds?"
    r"|reads?|counts?|footprints|coverage|rpf|[rf]pkm|[rtc]pm|densit\w+|rho|ρ|occupanc\w+"
    r"|intensity|abundance|usage|scores?|probability|fraction|percent\w*|[tc] ?ai|rscu)\b"
    r"|[(\[](?:s|sec|min|[uμn]s|%)[)\]]|^\W*(?:s|sec|t|n|length|freq\w*|current|flux)\W*$"
)
_SITE = re.compile(
    r"^\W*(?:(?:codon|site|nt) )?(?:site|pos|position|index|id|number|no|nr|start|end|nt)\W*$"
)
_SENTENCE = re.compile(r"[:=]|\b(?:\d+|from|by|with|using)\b|(?:\w+\W+){7}")
_ANYTHING = re.compile(r"\W*(?:values?|[a-z]|v \d+|0|)\W*")


def names_rates(heading: str) -> bool:
    words = _words(heading)
    return bool(_RATE.search(words)) and not _DERIVED.search(words)


def names_a_quantity(heading: str) -> bool:
    """Whether it names one other than the rate, and other than the site."""
    words = _words(heading)
    return not names_rates(heading) and bool(_QUANTITY.search(words) or _DERIVED.search(words))


def denies_rates(heading: str) -> bool:
    return names_a_quantity(heading) or bool(_SITE.search(_words(heading)))


def require_neutral(path: Path, heading: str, *, is_certain: bool) -> None:
    """Of one that does not name rates. Unless it `is_certain`, it may be only a title."""
    if denies_rates(heading) and (is_certain or not _SENTENCE.search(heading[:200])):
        raise InputError(
            f"{path}: the numbers headed {heading!r:.80} are no rates, and no other column has "
            'any; give hop rates, as 1/dwell time, under the heading "rate"'
        )
    if denies_rates(heading) or (is_certain and not _ANYTHING.fullmatch(_words(heading))):
        warn(
            f'{path}: the numbers headed {heading!r:.80} are read as rates; if so, head them "rate"'
        )


def _words(heading: str) -> str:
    """In lower case and apart, however they were joined: "DwellTime_1" is "dwell time 1"."""
    apart = re.sub(r"[_.]|(?<=[a-z])(?=[A-Z])|(?<=[a-zA-Z])(?=\d)", " ", heading[:200])
    return " ".join(apart.lower().split())
