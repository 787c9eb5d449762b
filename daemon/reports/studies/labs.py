"""`labqc study labs`."""

from labqc.daemon.reports.document import Block, Paragraph, Table, Tone
from labqc.daemon.reports.formatting import beside, figure, named, plural
from labqc.daemon.reports.studies.inputs.known import Given
from labqc.daemon.reports.studies.inputs.results import Results
from labqc.daemon.reports.studies.outcome.plots import results_plot
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.daemon.reports.studies.outcome.tables import passed
from labqc.rules.studies.labs import Assessment, Lab, Round, assess_labs


def study_labs(levels: list[Results], what: str, given: Given, reference_lab: str | None) -> Study:
    study = Study("Assessment of laboratories", "ISO 5725-6, clause 7")
    for level, known in zip(levels, given.at_each(levels), strict=True):
        assert known.sigmas, "the command requires both"
        sigma_r, sigma_big_r = known.sigmas
        with level.blamed():
            found = assess_labs(
                level.values,
                level.labels[what],
                sigma_r,
                sigma_big_r,
                reference=known.reference,
                detectable_bias=known.detectable_bias,
                reference_lab=reference_lab,
            )
        if known.reference is not None:
            basis = f"the reference value {known.reference:.15g}"
        else:
            basis = f"{what} {reference_lab}" if reference_lab else f"the {plural(what)} that agree"
        imprecise = [lab.lab for lab in found.labs if lab.precision_ok is False]
        biased = [lab.lab for lab in found.labs if lab.bias_ok is False]
        record: dict[str, object] = {
            "sigma_r": sigma_r,
            "sigma_R": sigma_big_r,
            "reference": known.reference,
            "labs": found.labs,
            "rounds": found.rounds,
            "imprecise": imprecise,
            "biased": biased,
        }
        caption = f"Results by {what}. Red: biased. Amber: imprecise."
        details: list[Block] = [
            Paragraph(f"σ_r = {sigma_r:.4g} and σ_R = {sigma_big_r:.4g}. Bias is against {basis}."),
            _labs_table(found.labs, what, sigma_r),
            *([_rounds_table(found.rounds, what)] if found.rounds else []),
            results_plot(
                level,
                level.labels[what],
                what,
                caption,
                red=biased,
                amber=imprecise,
                lines=_lines(found.labs),
            ),
        ]
        conclusion, tone = _conclusion(
            imprecise, biased, _untested(found, what, reference_lab), what
        )
        study.add(level, record, details, conclusion, tone)
    return study


def _conclusion(
    imprecise: list[str], biased: list[str], untested: list[str], what: str
) -> tuple[list[str], Tone]:
    failures = []
    if imprecise:
        failures.append(f"Precision is too poor for {named(what, imprecise)}.")
    if biased:
        failures.append(f"Bias is too large for {named(what, biased)}.")
    if failures:
        return failures + untested, Tone.ACTION
    if untested:
        return untested, Tone.WARNING
    return [f"Every {what} passes, for precision and bias."], Tone.GOOD


def _untested(found: Assessment, what: str, reference_lab: str | None) -> list[str]:
    single = [lab.lab for lab in found.labs if lab.precision_ok is None]
    undecided = [lab.lab for lab in found.labs if lab.bias_ok is None and lab.lab != reference_lab]
    said = []
    if single:
        said.append(f"Precision is not tested for {named(what, single)}: one result.")
    if undecided:
        said.append(f"Without a reference, nothing decides between {named(what, undecided)}.")
    return said


def _lines(labs: tuple[Lab, ...]) -> list[tuple[float, str, Tone]]:
    """What bias is measured from and, if all labs have the same, its limits."""
    tested = [(lab.mean - lab.bias, lab.bias_limit) for lab in labs if lab.bias is not None]
    if not tested:
        return []
    centre, limit = tested[0]
    lines = [(centre, "reference" if limit else "consensus", Tone.NOTE)]
    if limit and all(other == limit for _, other in tested):
        lines += [(centre + side * limit, "limit for a mean", Tone.ACTION) for side in (1, -1)]
    return lines


def _labs_table(labs: tuple[Lab, ...], what: str, sigma_r: float) -> Table:
    header = [what, "n", "mean", "SD", "s²/σ_r²", "limit", "precision", "bias", "limit", "trueness"]
    rows = [
        [
            lab.lab,
            lab.n,
            beside(lab.mean, sigma_r),
            figure(lab.sd, 3),
            None if lab.precision_ratio is None else f"{lab.precision_ratio:.2f}",
            figure(lab.precision_limit),
            passed(lab.precision_ok),
            figure(lab.bias, 3),
            figure(lab.bias_limit),
            passed(lab.bias_ok),
        ]
        for lab in labs
    ]
    return Table(header, rows)


def _rounds_table(rounds: tuple[Round, ...], what: str) -> Table:
    rows = [
        [
            each.labs,
            figure(each.ratio),
            figure(each.limit),
            passed(each.ratio <= each.limit),
            each.farthest,
            figure(each.grubbs),
            figure(each.grubbs_critical),
        ]
        for each in rounds
    ]
    header = [plural(what), "variance ratio", "limit", "spread", "farthest", "G", "5 % limit"]
    return Table(header, rows, f"Spread between {plural(what)}, leaving out the farthest in turn")
