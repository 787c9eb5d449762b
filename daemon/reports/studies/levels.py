"""Precision against level, as the last part of an interlaboratory study."""

from typing import TYPE_CHECKING

from labqc.daemon.reports.document import Cell, Heading, Paragraph, Plot, Table, Tone
from labqc.daemon.reports.formatting import figure
from labqc.daemon.reports.studies.outcome.study import Study
from labqc.rules.studies.interlab import Level
from labqc.rules.studies.levels import Fit, closest, fit_levels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def add_fits(study: Study, levels: list[Level]) -> None:
    """Adds a record for s_r and one for s_R, each with its fits."""
    if len(levels) < 2:
        return
    means = [level.precision.anova.mean for level in levels]
    sds = {
        "s_r": [level.precision.repeatability.value for level in levels],
        "s_R": [level.precision.reproducibility.value for level in levels],
    }
    study.summary.append(Heading("Precision against level"))
    try:
        fits = {name: fit_levels(means, found) for name, found in sds.items()}
    except ValueError as error:
        study.summary.append(Paragraph(f"Not fitted: {error}.", Tone.NOTE))
        return

    best = {name: closest(own) for name, own in fits.items()}
    for name, own in fits.items():
        rows = [_row(fit, fit is best[name]) for fit in own]
        header = ["form", "least squares", "as a setting", "misfit", ""]
        study.summary.append(Table(header, rows, f"Fits of {name}"))
        records = [_record(fit) for fit in own]
        study.records.append({"fit": name, **_record(best[name]), "candidates": records})

    def draw() -> "Figure":
        from labqc.daemon.reports.drawing.studies import sd_against_level

        return sd_against_level(means, {name: (sds[name], best[name].at) for name in sds})

    study.summary += [
        Paragraph("Misfit is the SD of ln(s / fitted s): 0.10 is about 10 %.", Tone.NOTE),
        Plot(draw, "The SDs at each level, with the closest fit of each."),
    ]
    if any(level.outliers for level in levels):
        caution = "The fits include the outliers. Decide on those before you use a fit."
        study.conclusions.append(Paragraph(caution, Tone.WARNING))
    low, high = figure(min(means), 3), figure(max(means), 3)
    study.conclusions.append(
        Paragraph(
            f"From level {low} to {high}, s_R is fitted best by {best['s_R'].setting}, "
            "and s_r by this line for the config:"
        )
    )
    study.conclusions.append(Paragraph(f"sigma_r = {best['s_r'].setting}", Tone.KEY))


def _row(fit: Fit, is_closest: bool) -> list[object]:
    method = "weighted" if fit.weighted else "ordinary"
    mark = Cell("closest", Tone.KEY) if is_closest else None
    return [
        fit.form,
        method,
        fit.setting,
        None if fit.misfit is None else f"{fit.misfit:.3f}",
        mark,
    ]


def _record(fit: Fit) -> dict[str, object]:
    return {
        "form": fit.form,
        "weighted": fit.weighted,
        "intercept": fit.intercept,
        "slope": fit.slope,
        "misfit": fit.misfit,
        "setting": fit.setting.strip('"'),
    }
