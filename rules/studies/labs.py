"""Assessing laboratories that use a standard method, at one level (ISO 5725-6, clause 7)."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from labqc.rules.precision import outliers
from labqc.rules.precision.cells import Cells, Values
from labqc.rules.precision.distributions import chi2_ratio
from labqc.rules.studies.replicates import pooled_by_lab


@dataclass(frozen=True, slots=True)
class Lab:
    """A figure or verdict is None where its test does not apply."""

    lab: str
    n: int
    mean: float
    sd: float | None
    precision_ratio: float | None
    """s²/σ_r²."""
    precision_limit: float | None
    precision_ok: bool | None
    bias: float | None
    bias_limit: float | None
    bias_ok: bool | None


@dataclass(frozen=True, slots=True)
class Round:
    """One test of the spread between labs (7.3.4), and the farthest lab if it fails."""

    labs: int
    ratio: float
    limit: float
    farthest: str | None = None
    grubbs: float | None = None
    """With the sign of that lab's deviation."""
    grubbs_critical: float | None = None
    """At 5 %."""


@dataclass(frozen=True, slots=True)
class Assessment:
    labs: tuple[Lab, ...]
    rounds: tuple[Round, ...]
    """Empty if there is a reference."""


@dataclass(frozen=True, slots=True)
class _Bias:
    value: float | None = None
    limit: float | None = None
    ok: bool | None = None


def assess_labs(
    values: Values,
    labs: Sequence[str],
    sigma_r: float,
    sigma_big_r: float,
    *,
    reference: float | None = None,
    detectable_bias: float | None = None,
    reference_lab: str | None = None,
    sets: Sequence[Hashable] | None = None,
) -> Assessment:
    """Each lab's precision, and its bias against a reference value, a lab or all the others.

    `detectable_bias` is Δ_m against a value, and λ against a lab. With `sets`, only results of the
    same set count as replicates for a lab's precision.

    >>> lab = assess_labs([502.0, 486.0], "aa", 16, 25, reference=425).labs[0]
    >>> lab.precision_ok, lab.bias, round(lab.bias_limit, 2), lab.bias_ok
    (True, 69.0, 44.59, False)
    """
    if not 0 < sigma_r <= sigma_big_r:
        raise ValueError("σ_r must be above zero and no larger than σ_R")
    cells = Cells.of(values, labs)
    spread = cells if sets is None else pooled_by_lab(values, labs, sets)
    tolerated = (detectable_bias or math.inf) / 2

    def variance_of_mean(n: int) -> float:
        return sigma_big_r**2 - sigma_r**2 * (1 - 1 / n)

    counts, means = cells.counts.tolist(), cells.means.tolist()
    biases: dict[str, _Bias] = {}
    rounds: list[Round] = []
    if reference is not None:
        # 7.2.3: strictly under both limits.
        for name, n, mean in zip(cells.names, counts, means, strict=True):
            bias = cells.offset - reference + mean
            limit = min(2 * math.sqrt(variance_of_mean(n)), tolerated)
            biases[name] = _Bias(bias, limit, _under(bias, limit))
    elif reference_lab is not None:
        # 7.2.4: the critical difference may be reached, but λ/2 may not, like Δ_m/2.
        if reference_lab not in cells.names:
            raise ValueError(f"the reference lab {reference_lab} has no results")
        own = cells.names.index(reference_lab)
        for name, n, mean in zip(cells.names, counts, means, strict=True):
            bias = mean - means[own]
            limit = 2 * math.sqrt(variance_of_mean(n) + variance_of_mean(counts[own]))
            ok = (abs(bias) <= limit or _on(bias, limit)) and _under(bias, tolerated)
            if name != reference_lab:
                biases[name] = _Bias(bias, min(limit, tolerated), ok)
    else:
        rounds = _rounds(cells, sigma_r, sigma_big_r)
        biases = _against_consensus(cells, rounds)

    assessed = [
        _lab(cells, spread, i, sigma_r, biases.get(name, _Bias()))
        for i, name in enumerate(cells.names)
    ]
    return Assessment(tuple(assessed), tuple(rounds))


def _against_consensus(cells: Cells, rounds: list[Round]) -> dict[str, _Bias]:
    """The consensus is the mean of the labs that no round dropped."""
    dropped = {each.farthest for each in rounds}
    consensus = float(cells.without([name for name in dropped if name]).means.mean())
    # If the last two labs disagree, nothing says which of them is right.
    rest_ok = True if rounds[-1].ratio <= rounds[-1].limit else None
    return {
        name: _Bias(mean - consensus, ok=False if name in dropped else rest_ok)
        for name, mean in zip(cells.names, cells.means.tolist(), strict=True)
    }


def _on(bias: float, limit: float) -> bool:
    return math.isclose(abs(bias), limit, rel_tol=1e-9)


def _under(bias: float, limit: float) -> bool:
    return abs(bias) < limit and not _on(bias, limit)


def _lab(cells: Cells, spread: Cells, i: int, sigma_r: float, bias: _Bias) -> Lab:
    df, variance = int(spread.counts[i]) - 1, float(spread.variances[i])
    sd = ratio = limit = precise = None
    if df:
        sd = math.sqrt(variance)
        ratio, limit = variance / sigma_r**2, chi2_ratio(0.95, df)
        precise = ratio <= limit
    return Lab(
        lab=cells.names[i],
        n=int(cells.counts[i]),
        mean=cells.offset + float(cells.means[i]),
        sd=sd,
        precision_ratio=ratio,
        precision_limit=limit,
        precision_ok=precise,
        bias=bias.value,
        bias_limit=bias.limit,
        bias_ok=bias.ok,
    )


def _rounds(cells: Cells, sigma_r: float, sigma_big_r: float) -> list[Round]:
    if len(cells) < 2:
        raise ValueError("there is only one lab; give a reference value, or results of more labs")
    rounds: list[Round] = []
    while True:
        p = len(cells)
        # The mean of 1/n is the standard's 1/n when all labs give as many results.
        expected = sigma_big_r**2 - sigma_r**2 * (1 - float((1 / cells.counts).mean()))
        ratio, limit = cells.variance_of_means / expected, chi2_ratio(0.95, p - 1)
        if ratio <= limit or (check := outliers.grubbs(cells)) is None:
            return [*rounds, Round(p, ratio, limit)]
        g = check.statistic if check.test == "Grubbs high" else -check.statistic
        rounds.append(
            Round(
                p, ratio, limit, farthest=check.cells[0], grubbs=g, grubbs_critical=check.critical_5
            )
        )
        cells = cells.without(check.cells)
