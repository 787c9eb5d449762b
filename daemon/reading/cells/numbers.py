"""Values with decimal commas, grouped thousands or a unit behind them."""

import re
from decimal import Decimal

from labqc.rules.values import is_censored, number, value_text

_SPACES = " \u00a0\u202f\u2009'’"
_PARTS = re.compile(
    r"(?P<sign>[<>≤≥=\s]*+[-+−]?)"
    rf"(?P<digits>[0-9.,](?:[0-9.,]|[{_SPACES}](?=[0-9]))*+)"
    r"(?P<exponent>(?:[eE][-+−]?[0-9]+)?)\s*"
    r"(?P<unit>.*?)(?:(?<=[^\d\s.,])\s+[-+*!])?"  # a mark may follow a unit
)
_USUAL = re.compile(r"-?[0-9]+([.,])(?:[0-9]{1,2}|[0-9]{4,})")  # reads one way only
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}{_SPACES}])(?:[0-9]{{2,3}}\1)*[0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_UNIT = re.compile(r"(?:[^\W\d_¹²³⁰-⁹¼-¾]|[%‰°])\S*(?: \S+)?")
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＜＞", "0123456789.,-<>")
_LONGEST = 100
EITHER = "?"


class Exact(str):
    """A number that its file held as a number, so that its point is a decimal point."""

    __slots__ = ()


class Percent(Exact):
    """The number that a workbook holds in a cell which shows a hundred times that, and a % sign."""

    __slots__ = ()

    def shown(self) -> str:
        """With a fourth decimal in place of three, which could be read as a thousand.

        >>> Percent("0.125").shown(), Percent("0.12345").shown()
        ('12.5%', '12.3450%')
        """
        digits = f"{Decimal(self).scaleb(2):f}"
        return f"{digits}0%" if _EITHER.fullmatch(digits.lstrip("-")) else f"{digits}%"


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a cell proves, EITHER if it reads both ways, else None.

    >>> [decimal_mark(text) for text in ("10,8", "1,234.5", "1,234", "12", "OVER")]
    [',', '.', '?', None, None]
    """
    if usual := _USUAL.fullmatch(text):
        return usual[1]
    parts = len(text) <= _LONGEST and _PARTS.fullmatch(text)
    if not parts:
        return None
    if _EITHER.fullmatch(parts["digits"]) and not parts["exponent"]:
        return EITHER
    marks = [mark for mark, form in _WITH_MARK.items() if form.fullmatch(parts["digits"])]
    return marks[0] if len(marks) == 1 else None


def read_value(text: str, decimal: str | None = None) -> tuple[str, str | None]:
    """A value as it is stored, and the unit that stood behind it. Raises ValueError.

    `decimal` decides only what reads both ways. Without it, a lone point is a decimal point.

    >>> read_value("1.234,50 mg/L"), read_value("< 0,01"), read_value("1,234", ".")
    (('1234.50', 'mg/L'), ('<0.01', None), ('1234', None))
    """
    if _USUAL.fullmatch(text):
        return value_text(text.replace(",", ".")), None
    if decimal in (None, ".") or isinstance(text, Exact):
        try:
            return value_text(text), None
        except ValueError:
            pass
    parts = len(text) <= _LONGEST and _PARTS.fullmatch(text.strip().translate(_FULL_WIDTH))
    if not parts or (parts["unit"] and not _UNIT.fullmatch(parts["unit"])):
        return value_text(text), None
    sign, digits, exponent, unit = parts.groups()
    mark = decimal_mark(digits + exponent) or "."
    if mark == EITHER:
        mark = decimal or ("." if "." in digits else EITHER)
    if mark == EITHER:
        raise ValueError(ambiguous_number(text))
    if not _WITH_MARK[mark].fullmatch(digits) or not digits.strip(".,"):
        return value_text(text), None
    digits = re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".")
    return value_text(sign + digits + exponent), unit or None


def ambiguous_number(text: str) -> str:
    return (
        f"{text!r} may have a decimal mark or a thousands separator; "
        'set decimal = "," or decimal = "." for its source'
    )


def is_value(text: str) -> bool:
    try:
        read_value(text, ".")
    except ValueError:
        return False
    return True


def scaled(value: str, factor: Decimal) -> str:
    """A stored value times a factor. A bound is scaled too; a word such as OVER stays."""
    figure = value.lstrip("<>=")
    if is_censored(figure):
        return value
    return value_text(f"{value.removesuffix(figure)}{number(number(figure) * factor):f}")
