"""Two methods' means and SDs across the levels (ISO 5725-6, 8.4.9.1)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from labqc.daemon.reports.document import Block, Plot, Table
from labqc.daemon.reports.formatting import beside, figure
from labqc.daemon.reports.studies.inputs.known import Known
from labqc.rules.studies.methods import Method, MethodComparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, slots=True)
class Compared:
    level: str
    a: Method | None
    b: Method
    known: Known
    found: MethodComparison

    @property
    def sds_of_a(self) -> tuple[float, float]:
        """Those that B was tested against: the established ones, or else A's own."""
        if self.known.sigmas:
            return self.known.sigmas
        assert self.a, "there is no comparison without either"
        return self.a.s_r, self.a.s_big_r


def across_levels(levels: list[Compared], by: str, overall: str) -> list[Block]:
    """`overall` is the name of the SD between labs or days."""
    rows = [
        [
            each.level,
            beside(each.a.mean, each.a.s_big_r) if each.a else None,
            beside(each.b.mean, each.b.s_big_r),
            *map(figure, [each.sds_of_a[0], each.b.s_r, each.sds_of_a[1], each.b.s_big_r]),
        ]
        for each in levels
    ]
    header = [f"{name} of {role}" for name in ("mean", "s_r", overall) for role in "AB"]

    def means() -> "Figure":
        from labqc.daemon.reports.drawing.studies import means_of_methods

        by_role: dict[str, list[float | None]] = {
            "A": [each.a.mean if each.a else None for each in levels],
            "B": [each.b.mean for each in levels],
            "reference": [each.known.reference for each in levels],
        }
        # The first test is of B against A or, without A's results, against the reference.
        tests = [each.found.trueness[0] if each.found.trueness else None for each in levels]
        return means_of_methods([each.level for each in levels], by, by_role, tests)

    def sds() -> "Figure":
        from labqc.daemon.reports.drawing.studies import sds_of_methods

        return sds_of_methods(
            [each.b.mean for each in levels],
            {
                "s_r": {"A": [x.sds_of_a[0] for x in levels], "B": [x.b.s_r for x in levels]},
                overall: {"A": [x.sds_of_a[1] for x in levels], "B": [x.b.s_big_r for x in levels]},
            },
        )

    of_means = "The means at each level."
    if any(each.found.trueness for each in levels):
        of_means += " A difference is significant where its bar does not reach zero."
    of_sds = "The SDs of both methods against the level."
    if levels[0].known.sigmas:
        of_sds += " Those of A are the established ones."
    return [Table([by, *header], rows), Plot(means, of_means), Plot(sds, of_sds)]
