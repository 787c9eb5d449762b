"""`labqc study labs`."""

from collections.abc import Sequence

from labqc.daemon.reports.document import Block, Paragraph, Table, Tone
from labqc.daemon.reports.formatting import beside, figure, named, plural
from labqc.daemon.reports.studies.inputs.known import Given
from labqc.daemon.reports.studies.inputs.results import Results
from labqc.daemon.reports.studies.outcome.plots import results_plot
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.daemon.reports.studies.outcome.tables import passed
from labqc.rules.studies.across_levels import across_levels
from labqc.rules.studies.labs import Assessment, Lab, Round, assess_labs


def study_labs(
    levels: list[Results], what: str, given: Given, reference_lab: str | None, under: Sequence[str]
) -> Study:
    """`under` are the columns that change inside a lab."""
    study = Study("Assessment of laboratories", "ISO 5725-6, clause 7")
    off = {}
    for level, known in zip(levels, given.at_each(levels), strict=True):
        assert known.sigmas, "the command requires both"
        sigma_r, sigma_big_r = known.sigmas
        within = level.within(under)
        with level.blamed():
            found = assess_labs(
                level.values,
                level.labels[what],
                sigma_r,
                sigma_big_r,
                reference=known.reference,
                detectable_bias=known.detectable_bias,
                reference_lab=reference_lab,
                sets=list(zip(*within.values(), strict=True)) if within else None,
            )
        if known.reference is not None:
            basis = f"the reference value {known.reference:.15g}"
        else:
            basis = f"{what} {reference_lab}" if reference_lab else f"the {plural(what)} that agree"
        imprecise = [lab.lab for lab in found.labs if lab.precision_ok is False]
        biased = [lab.lab for lab in found.labs if lab.bias_ok is False]
        off[level.level or ""] = biased
        record: dict[str, object] = {
            "sigma_r": sigma_r,
            "sigma_R": sigma_big_r,
            "reference": known.reference,
            "detectable_bias": known.detectable_bias,
            "labs": found.labs,
            "rounds": found.rounds,
            "imprecise": imprecise,
            "biased": biased,
        }
        caption = f"Results by {what}. Red: biased. Amber: imprecise."
        terms = f"σ_r = {sigma_r:.4g} and σ_R = {sigma_big_r:.4g}. Bias is against {basis}."
        if known.detectable_bias:
            terms += f" It must also be under half of {known.detectable_bias:.4g}."
        if within:
            terms += " Each SD is that of replicates alone."
        details: list[Block] = [
            Paragraph(terms),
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
    if len(levels) > 1:
        _add_pattern(study, off, what, reference_lab)
    return study


def _add_pattern(
    study: Study, off: dict[str, list[str]], what: str, reference_lab: str | None
) -> None:
    """Every level's record gets it, so that each record is still that of a level."""
    pattern = across_levels(off)
    said = []
    if pattern.biased_labs:
        said.append(f"Off at several levels, and so biased: {named(what, pattern.biased_labs)}.")
    if pattern.suspect_materials:
        source = "the material"
        if reference_lab:
            source += f", or at {what} {reference_lab}"
        levels = named("level", pattern.suspect_materials)
        said.append(f"Several {plural(what)} are off only at {levels}: look at {source}.")
    if pattern.suspect_experiment:
        said.append(
            f"Different {plural(what)} are off at different levels: look at the experiment itself."
        )
    for record in study.records:
        record["across_levels"] = pattern
    if said:
        study.conclusions.append(Paragraph(" ".join(["Across levels.", *said]), Tone.ACTION))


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
        said.append(f"Precision is not tested for {named(what, single)}: no replicates.")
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
