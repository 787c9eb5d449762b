"""Precision against level, as the last part of an interlaboratory study."""

from typing import TYPE_CHECKING

from labqc.daemon.reports.document import Cell, Heading, Paragraph, Plot, Table, Tone
from labqc.daemon.reports.formatting import figure, plural
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.rules.studies.interlab import Level
from labqc.rules.studies.levels import Fit, Form, closest, fit_levels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Whatever is compared under these names is part of one lab.
_IN_ONE_LAB = frozenset({"operator", "analyst", "instrument", "calibration", "day", "set"})


def add_fits(study: Study, levels: list[Level], what: str, *, routine: bool) -> None:
    """Adds a record for each SD that every level has, with its fits.

    `routine` says that the sets are different samples, whose spread must not become a σ_I.
    """
    if len(levels) < 2:
        return
    precisions = [level.precision for level in levels]
    means = [each.anova.mean for each in precisions]
    found = {"s_r": [each.repeatability for each in precisions]}
    if what not in _IN_ONE_LAB and not routine:
        found["s_I"] = [each.intermediate for each in precisions]
    found["s_R"] = [each.reproducibility for each in precisions]
    sds = {name: [sd.value for sd in own if sd] for name, own in found.items() if all(own)}

    study.summary.append(Heading("Precision against level"))
    best = {}
    for name, own in sds.items():
        try:
            fits = fit_levels(means, own)
        except ValueError as error:
            study.summary.append(Paragraph(f"{name} is not fitted: {error}.", Tone.NOTE))
            continue
        best[name] = closest(fits)
        rows = [_row(fit, fit is best[name]) for fit in fits]
        header = ["form", "least squares", "as a setting", "misfit", ""]
        study.summary += [Table(header, rows, f"Fits of {name}"), _coefficients_table(name, fits)]
        records = [_record(fit) for fit in fits]
        study.records.append({"fit": name, **_record(best[name]), "candidates": records})
    if not best:
        return

    def draw() -> "Figure":
        from labqc.daemon.reports.drawing.studies import sd_against_level

        return sd_against_level(means, {name: (sds[name], fit.at) for name, fit in best.items()})

    note = (
        "Misfit is the SD of ln(s / fitted s): 0.10 is about 10 %. "
        "p is that of the t test that a coefficient is zero."
    )
    study.summary += [
        Paragraph(note, Tone.NOTE),
        Plot(draw, "The SDs at each level, with the closest fit of each."),
    ]
    if any(level.outliers for level in levels):
        caution = "The fits include the outliers. Decide on those before you use a fit."
        study.conclusions.append(Paragraph(caution, Tone.WARNING))
    sources = {"sigma_i": "s_I", "sigma_r": "s_r"}
    if what in _IN_ONE_LAB and any(each.intermediate for each in precisions) and not routine:
        sources["sigma_i"] = "s_R"
    study.conclusions += _settings(best, means, what, sources)


def _settings(
    best: dict[str, Fit], means: list[float], what: str, sources: dict[str, str]
) -> list[Paragraph]:
    """`sources` names the SD that gives each key of the config."""
    sources = {key: name for key, name in sources.items() if name in best}
    fitted = ", ".join(f"{name} by {fit.setting}" for name, fit in reversed(best.items()))
    low, high = figure(min(means), 3), figure(max(means), 3)
    said = f"From level {low} to {high}, the closest fits are: {fitted}."
    if sources.get("sigma_i") == "s_R":
        said += f" The {plural(what)} are of one lab, so s_R is its intermediate precision."
    if sources:
        said += " For the config:"
    lines = [Paragraph(f"{key} = {best[name].setting}", Tone.KEY) for key, name in sources.items()]
    return [Paragraph(said), *lines]


def _method(fit: Fit) -> str:
    return "weighted" if fit.weighted else "ordinary"


def _row(fit: Fit, is_closest: bool) -> list[object]:
    return [
        fit.form,
        _method(fit),
        fit.setting,
        None if fit.misfit is None else f"{fit.misfit:.3f}",
        Cell("closest", Tone.KEY) if is_closest else None,
    ]


def _coefficients_table(name: str, fits: list[Fit]) -> Table:
    rows = []
    for fit in fits:
        first, second = ("c", "d") if fit.form is Form.POWER else ("a", "b")
        terms = [(first, fit.intercept, fit.intercept_test), (second, fit.slope, fit.slope_test)]
        for letter, value, test in terms:
            if test:
                figures = [figure(value), figure(test.error, 3), figure(test.t, 3)]
                rows.append([fit.form, _method(fit), letter, *figures, fit.df, figure(test.p, 3)])
    header = ["form", "least squares", "term", "estimate", "standard error", "t", "df", "p"]
    return Table(header, rows, f"Coefficients for {name}")


def _record(fit: Fit) -> dict[str, object]:
    return {
        "form": fit.form,
        "weighted": fit.weighted,
        "intercept": fit.intercept,
        "slope": fit.slope,
        "misfit": fit.misfit,
        "setting": fit.setting.strip('"'),
        "df": fit.df,
        "intercept_test": fit.intercept_test,
        "slope_test": fit.slope_test,
    }
