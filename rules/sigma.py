"""A standard deviation that may depend on the level m (ISO 5725-2, 7.5)."""

import re
from dataclasses import dataclass
from decimal import Decimal

from labqc.rules.values import Number, number, plain

# ISO 5725-6, 4.1.4: r = 2.8 σ_r and R = 2.8 σ_R.
LIMIT_FACTOR = Decimal("2.8")

_UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_LINEAR = re.compile(rf"(?:s=)?(?:([+-]?{_UNSIGNED})(?=[+-]))?([+-]?{_UNSIGNED})\*?m")
_LOGARITHMIC = re.compile(rf"lgs=([+-]?{_UNSIGNED})([+-]{_UNSIGNED})\*?lgm")
_ZERO = Decimal(0)


@dataclass(frozen=True, slots=True)
class Sigma:
    """a + b·m, or lg s = a + b·lg m.

    >>> Sigma.parse("1.8%").at(Decimal(50))
    Decimal('0.900')
    >>> print(Sigma.parse("0.030+0.0155 m"))
    0.03 + 0.0155*m
    """

    a: Decimal
    b: Decimal = _ZERO
    logarithmic: bool = False
    # A limit r stays whole and is divided last, so that f(2)·r/2.8 is r again.
    divisor: Decimal = Decimal(1)

    @classmethod
    def parse(cls, given: Number) -> "Sigma":
        text = "".join(str(given).lower().split()).replace("·", "*").replace("−", "-")
        text = text.replace("+-", "-")
        try:
            if match := _LOGARITHMIC.fullmatch(text):
                sigma = cls(number(match[1]), number(match[2]), logarithmic=True)
                if abs(sigma.a) > 30 or abs(sigma.b) > 5:
                    raise ValueError(text)
                return sigma
            if match := _LINEAR.fullmatch(text):
                sigma = cls(number(match[1] or 0), number(match[2]))
            elif text.endswith("%"):
                sigma = cls(_ZERO, number(text[:-1]) / 100)
            else:
                sigma = cls(number(text))
        except ValueError:
            raise ValueError(
                f'{given!r} is not a standard deviation; write 0.12, "1.8%", '
                '"0.03 + 0.0155*m" or "lg s = -1.5 + 0.77*lg m"'
            ) from None
        if sigma.a <= 0 and sigma.b <= 0:
            raise ValueError(f"{given!r} is not above zero")
        return sigma

    @property
    def constant(self) -> bool:
        return not self.b and not self.logarithmic

    def at(self, level: Decimal, factor: Decimal = Decimal(1)) -> Decimal | None:
        """factor × σ at a level, or None where the formula gives no positive σ."""
        if not self.logarithmic:
            value = self.a + self.b * abs(level) if self.b else self.a
        elif level:
            value = 10 ** (self.a + self.b * abs(level).log10())
        else:
            return None
        return factor * value / self.divisor if value > 0 else None

    def __str__(self) -> str:
        slope = f"{'-' if self.b < 0 else '+'} {plain(abs(self.b))}"
        if self.logarithmic:
            return f"lg s = {plain(self.a)} {slope}*lg m"
        if not self.b:
            return plain(self.a)
        return f"{plain(self.a)} {slope}*m" if self.a else f"{plain(self.b * 100)}%"
