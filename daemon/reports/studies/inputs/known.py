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
        found = []
        for i, level in enumerate(levels):
            text = _own("--reference", self.reference, i, count)
            reference = None if text is None else parse_number("--reference", text)
            at = (
                sum(level.values, Decimal(0)) / len(level.values)
                if reference is None
                else reference
            )
            sigma_r, sigma_big_r, bias = (
                None
                if given is None
                else float(sigma_at(flag, _own(flag, given, i, count) or "", at))
                for flag, given in (
                    ("--sigma-r", self.sigma_r),
                    ("--sigma-R", self.sigma_big_r),
                    ("--bias", self.detectable_bias),
                )
            )
            check_order(sigma_r, sigma_big_r)
            found.append(
                Known(sigma_r, sigma_big_r, None if reference is None else float(reference), bias)
            )
        return found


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
        raise UsageError(
            f"{flag} has {len(parts)} values for {levels} level{'s' * (levels != 1)}; give one, "
            "or one for each level in order, with a point for decimals"
        )
    return parts[position % len(parts)]
