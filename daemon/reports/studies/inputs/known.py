"""Figures that a study is given on the command line: one for all levels, or one for each."""

from dataclasses import dataclass
from decimal import Decimal

from labqc.daemon.config.errors import UsageError
from labqc.daemon.reports.studies.inputs.results import Results
from labqc.rules.sigma import Sigma
from labqc.rules.values import number


@dataclass(frozen=True, slots=True)
class Known:
    """What is known of the method and the material at one level."""

    sigma_r: float | None
    sigma_big_r: float | None
    reference: float | None
    detectable_bias: float | None

    @property
    def sigmas(self) -> tuple[float, float] | None:
        return (self.sigma_r, self.sigma_big_r) if self.sigma_r and self.sigma_big_r else None


@dataclass(frozen=True, slots=True)
class Given:
    """The options as typed."""

    sigma_r: str | None
    sigma_big_r: str | None
    reference: str | None
    detectable_bias: str | None

    def at_each(self, levels: list[Results]) -> list[Known]:
        if (self.sigma_r is None) != (self.sigma_big_r is None):
            raise UsageError("give both --sigma-r and --sigma-R")
        count = len(levels)
        if self.reference is not None and count > 1 and "," not in self.reference:
            raise UsageError(f"--reference: give a value for each of the {count} levels")
        return [self._at(level, position, count) for position, level in enumerate(levels)]

    def _at(self, level: Results, position: int, count: int) -> Known:
        text = _own("--reference", self.reference, position, count)
        reference = None if text is None else parse_number("--reference", text)
        mean = sum(level.values, Decimal(0)) / len(level.values)

        def resolved(flag: str, given: str | None) -> float | None:
            own = _own(flag, given, position, count)
            if own is None:
                return None
            return float(sigma_at(flag, own, mean if reference is None else reference))

        known = Known(
            sigma_r=resolved("--sigma-r", self.sigma_r),
            sigma_big_r=resolved("--sigma-R", self.sigma_big_r),
            reference=None if reference is None else float(reference),
            detectable_bias=resolved("--bias", self.detectable_bias),
        )
        check_order(known.sigma_r, known.sigma_big_r)
        return known


def parse_number(flag: str, text: str) -> Decimal:
    try:
        return number(text)
    except ValueError as error:
        raise UsageError(f"{flag}: {error}") from None


def sigma_at(flag: str, text: str, level: Decimal) -> Decimal:
    """A σ in any of the config's forms, at a level."""
    try:
        sigma = Sigma.parse(text).at(level)
    except ValueError as error:
        raise UsageError(f"{flag}: {error}") from None
    if sigma is None:
        raise UsageError(f"{flag}: {text} is not above zero at the level {level:.6g}")
    return sigma


def check_order(
    repeatability: Decimal | float | None, reproducibility: Decimal | float | None
) -> None:
    if repeatability and reproducibility and reproducibility < repeatability:
        raise UsageError(
            "reproducibility includes repeatability, so cannot be less; are they swapped?"
        )


def _own(flag: str, given: str | None, position: int, levels: int) -> str | None:
    if given is None:
        return None
    parts = given.split(",")
    if len(parts) not in (1, levels):
        noun = "level" if levels == 1 else "levels"
        raise UsageError(
            f"{flag} has {len(parts)} values for {levels} {noun}; give one, "
            "or one for each level in order, with a point for decimals"
        )
    return parts[0] if len(parts) == 1 else parts[position]
