"""`labqc compare`."""

from decimal import Decimal
from fractions import Fraction

from labqc.daemon.config.errors import UsageError
from labqc.daemon.reports.document import Paragraph, Table, Tone
from labqc.daemon.reports.formatting import figure
from labqc.daemon.reports.studies.inputs.known import check_order, parse_number, sigma_at
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.rules.sigma import LIMIT_FACTOR
from labqc.rules.studies.differences import Difference, Final, against_reference, between_finals

Spread = tuple[str | None, str | None]
"""As typed: the σ, and the limit that may be given in its place."""

# ISO 5725-6, 5.3.3 and 5.3.4. The cause is a bias between the labs, the samples, or a wrong σ.
_NEXT_STEPS = (
    "Swap the samples, and let each lab measure the other's. That shows a bias between the labs.",
    "If they cannot be swapped, let both measure one common material, best one of known value: "
    "that also shows which lab is off.",
    "If no material of known value can settle it, agree on a reference lab and ask it.",
    "If the samples differ, sample again together, or have a third party do it.",
    "If the dispute remains, go to arbitration, as the contract says or as both now agree.",
)


def study_difference(
    given: list[str], repeatability: Spread, reproducibility: Spread, reference: str | None
) -> Study:
    finals = [_final(text) for text in given]
    true = None if reference is None else parse_number("--reference", reference)
    mean = sum(Fraction(final.value) for final in finals) / Fraction(len(finals))
    level = Decimal(mean.numerator) / mean.denominator if true is None else true
    r, big_r = _limit("r", repeatability, level), _limit("R", reproducibility, level)
    if r is None:
        raise UsageError("give the repeatability, as --sigma-r or --r")
    check_order(r, big_r)
    if true is None:
        if len(finals) != 2:
            raise UsageError("give two final results, or any number of them and --reference")
        found = between_finals(finals[0], finals[1], r, big_r)
    elif big_r is None:
        raise UsageError("--reference needs the reproducibility, as --sigma-R or --R")
    else:
        found = against_reference(finals, true, r, big_r)

    conclusion = _conclusion(found, true, two_labs=big_r is not None)
    disputed = true is None and big_r is not None and not found.agree
    steps = _NEXT_STEPS if disputed else ()
    record = {
        "clause": found.clause,
        "mean": found.mean,
        "difference": found.difference,
        "critical_difference": found.critical_difference,
        "agree": found.agree,
        "conclusion": conclusion,
        "next_steps": steps,
    }
    rows = [[f"{float(f.value):.12g}", "median" if f.median else "mean", f.n] for f in finals]
    figures = [
        float(r),
        None if big_r is None else float(big_r),
        found.difference,
        found.critical_difference,
    ]
    return Study(
        "Critical difference",
        f"ISO 5725-6, {found.clause}",
        records=[record],
        summary=[
            Table(["final result", "basis", "n"], rows),
            Table(["r", "R", "difference", "critical difference"], [figures]),
        ],
        conclusions=[
            Paragraph(conclusion, Tone.GOOD if found.agree else Tone.ACTION),
            *(Paragraph(f"{number}. {step}") for number, step in enumerate(steps, 1)),
        ],
    )


def _final(text: str) -> Final:
    if text.startswith("--"):
        raise UsageError(f"{text} is not an option of compare")
    results, *rest = text.split(":")
    values = [Fraction(parse_number(text, value)) for value in results.split(",")]
    try:
        match values, rest:
            case _, []:
                return Final(sum(values) / Fraction(len(values)), len(values))
            case [value], [n] | [n, "mean"] if n.isdecimal():
                return Final(value, int(n))
            case [value], [n, "median"] if n.isdecimal():
                return Final(value, int(n), median=True)
    except ValueError as error:
        raise UsageError(f"{text}: {error}") from None
    raise UsageError(f"{text} is not a final result; write 406,431 or 418.5:2 or 420:4:median")


def _limit(letter: str, spread: Spread, level: Decimal) -> Decimal | None:
    sigma, limit = spread
    if sigma and limit:
        raise UsageError(f"--sigma-{letter} and --{letter} say the same thing; give one")
    if sigma:
        return LIMIT_FACTOR * sigma_at(f"--sigma-{letter}", sigma, level)
    return sigma_at(f"--{letter}", limit, level) if limit else None


def _conclusion(found: Difference, reference: Decimal | None, two_labs: bool) -> str:
    sizes = (
        f"by {abs(found.difference):.6g}, {'within' if found.agree else 'more than'} "
        f"the critical difference {figure(found.critical_difference)}"
    )
    if reference is not None:
        verdict = "No bias is shown." if found.agree else "The difference is suspect."
        return f"The mean {found.mean:.12g} differs from {reference} {sizes}. {verdict}"
    if found.agree:
        return f"The results differ {sizes}. They agree: the common result is {found.mean:.12g}."
    advice = "check the samples"
    if two_labs:
        advice = "check each lab's precision, then take the steps of 5.3.3 and 5.3.4 in order"
    return f"The results differ {sizes}. They disagree: {advice}."
