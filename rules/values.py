"""A measured value, kept as the text that was sent: a number, or a censored reading."""

import re
from collections.abc import Iterable
from decimal import Decimal

Number = Decimal | float | int | str

MAX_DIGITS = 40
MAX_EXPONENT = 30

_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,9})?")
_PLAIN = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]{1,15})?")
_BOUND = re.compile(r"(<=|>=|<|>)\s*(.+)")
_WORDS = frozenset(
    {"OVER", "OVERRANGE", "OVER RANGE", "OVERFLOW", "UNDER", "UNDERRANGE", "UNDER RANGE"}
    | {"ND", "N.D.", "NOT DETECTED", "BDL", "BLQ", "BLOQ", "TNTC"}
)
_NAMED_BOUNDS = frozenset({"LOD", "LOQ", "LLOQ", "ULOQ", "LOR", "DL", "MDL", "RL", "MAX", "MIN"})
_INFINITY = Decimal("Infinity")


def value_text(value: Number) -> str:
    """Check a value and spell it the one way in which it is stored.

    >>> [value_text(v) for v in ("10.80", 10.8, " < 0.01", "≥500", "over")]
    ['10.80', '10.8', '<0.01', '>=500', 'OVER']
    >>> value_text("NaN")
    Traceback (most recent call last):
    ValueError: 'NaN' is not a number, nor a censored value such as <0.01 or OVER
    """
    text = str(value)
    if _PLAIN.fullmatch(text):
        return text
    text = text.strip().replace("≤", "<=").replace("≥", ">=").replace("−", "-")
    if text.upper() in _WORDS:
        return text.upper()
    if bound := _BOUND.fullmatch(text):
        sign, rest = bound.groups()
        return sign + (rest.upper() if rest.upper() in _NAMED_BOUNDS else str(number(rest)))
    if not _NUMBER.fullmatch(text):
        raise ValueError(
            f"{text[:50]!r} is not a number, nor a censored value such as <0.01 or OVER"
        )
    return str(number(text))


def number(value: Number) -> Decimal:
    """The decimal that a number's digits spell, so that 0.1 is one tenth exactly."""
    text = str(value).strip()
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{text[:50]!r} is not a number")
    if len(text) > MAX_DIGITS:
        raise ValueError(f"{text[:MAX_DIGITS]}… has more than {MAX_DIGITS} digits")
    decimal = Decimal(text)
    if abs(decimal.adjusted()) > MAX_EXPONENT:
        raise ValueError(f"{text} has an exponent beyond ±{MAX_EXPONENT}")
    return decimal


def is_censored(text: str) -> bool:
    return text[0] not in "-0123456789"


def is_cut_off(censored: int, numeric: int) -> bool:
    """Whether so many sets are censored that the others' mean and SD are no longer the method's.

    Without its lowest 5 %, a normal distribution has an SD that is 10 % smaller.

    >>> is_cut_off(1, 10), is_cut_off(3, 87), is_cut_off(9, 81)
    (False, False, True)
    """
    return censored > max(1, 0.05 * (censored + numeric))


def interval(text: str) -> tuple[Decimal, Decimal]:
    """The lowest and highest that the true reading can be.

    >>> interval("<0.01")
    (Decimal('-Infinity'), Decimal('0.01'))
    """
    if not is_censored(text):
        return Decimal(text), Decimal(text)
    bound = text.lstrip("<>=")
    if is_censored(bound):
        return -_INFINITY, _INFINITY
    return (-_INFINITY, Decimal(bound)) if text[0] == "<" else (Decimal(bound), _INFINITY)


def direction(text: str) -> int:
    """1 for a reading over its range, such as OVER; -1 for one under it; 0 for a number.

    >>> [direction(text) for text in (">500", "TNTC", "<LOD", "ND", "-3")]
    [1, 1, -1, -1, 0]
    """
    if not is_censored(text):
        return 0
    return 1 if text.startswith((">", "OVER", "TNTC")) else -1


def resolution(numbers: Iterable[Decimal]) -> float:
    """The step of the last digit, of the number that has the finest.

    >>> resolution([Decimal("7"), Decimal("7.10")])
    0.01
    """
    return 10.0 ** min(int(number.as_tuple().exponent) for number in numbers)


def plain(value: Decimal | float, digits: int = 28) -> str:
    """At most `digits` significant digits, with no exponent and no zeros to spare.

    >>> plain(0.13822, 3), plain(Decimal("1200.0")), plain(123456.0, 3)
    ('0.138', '1200', '123000')
    """
    return f"{Decimal(f'{Decimal(str(value)):.{digits}g}').normalize():f}"
