"""The results of a study: split into levels, less what a person has left out."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal

from labqc.daemon.config.errors import InputError, UsageError

MOST_LEVELS = 1000


@dataclass(frozen=True, slots=True)
class Exclusion:
    """The results whose columns have all of these labels."""

    labels: dict[str, str]

    def __str__(self) -> str:
        return ", ".join(f"{column} {label}" for column, label in self.labels.items())


def parse_exclusions(given: Sequence[str], usual_column: str) -> list[Exclusion]:
    """`6,8` is two labs (or whatever the usual column holds); `lab=6,level=4` is one cell."""
    found = []
    for text in given:
        parts = [part.partition("=") for part in text.split(",")]
        if not any(equals for _, equals, _ in parts):
            found += [Exclusion({usual_column: label.strip()}) for label, _, _ in parts]
            continue
        labels = {column.strip().lower(): label.strip() for column, _, label in parts}
        if len(labels) < len(parts) or not all(labels) or not all(labels.values()):
            raise UsageError(
                f"--exclude {text}: write labels, as in 6,8, or one cell, as in lab=6,level=4"
            )
        found.append(Exclusion(labels))
    return found


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a stored result stands. The names of sets can repeat, so they go by position."""

    series: int
    set: int
    day: str
    replicates: int
    """The same for the results of a series that were measured under repeatability conditions."""


@dataclass(frozen=True, slots=True)
class Results:
    source: str
    values: list[Decimal]
    labels: dict[str, list[str]]
    rows: Sequence[int]
    """Each result's row in the file, or its place among the stored ones."""
    by: str | None = None
    """The column that holds the level."""
    level: str | None = None
    """Set once the results are split."""
    excluded: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    origins: Sequence[Origin] = ()
    """One for each result, if they are stored ones."""
    routine: bool = False
    """Whether the sets of any series are different samples."""
    has_days: bool = False
    """Whether the file has a column called day, asked for or not."""

    @property
    def title(self) -> str:
        if self.level is None:
            return "All results"
        return self.level if self.by == "series" else f"{self.by} {self.level}"

    def column(self, name: str) -> list[str]:
        return list(map(str, self.rows)) if name == "row" else self.labels[name]

    def only(self, positions: list[int]) -> "Results":
        return replace(
            self,
            values=[self.values[i] for i in positions],
            labels={name: [column[i] for i in positions] for name, column in self.labels.items()},
            rows=[self.rows[i] for i in positions],
            origins=[self.origins[i] for i in positions] if self.origins else (),
        )

    def within(self, columns: Sequence[str]) -> dict[str, Sequence[Hashable]]:
        """What changes inside a lab, from the top down: these columns, and for stored results
        their days and sets. Results that share all of them are replicates."""
        factors: dict[str, Sequence[Hashable]] = {name: self.column(name) for name in columns}
        if self.origins:
            factors["day"] = [each.day for each in self.origins]
            factors["set"] = [(each.series, each.replicates) for each in self.origins]
        return factors

    def split(self, column: str) -> dict[str, "Results"]:
        positions: dict[str, list[int]] = defaultdict(list)
        for i, label in enumerate(self.labels[column]):
            positions[label].append(i)
        if len(positions) > MOST_LEVELS:
            raise InputError(
                f"{self.source}: {column} has {len(positions):,} values; at most {MOST_LEVELS:,}"
            )
        return {label: self.only(own) for label, own in positions.items()}

    def levels(self, exclusions: Sequence[Exclusion] = ()) -> list["Results"]:
        """Each level that has results left, with the exclusions that touched it."""
        parts = self.split(self.by) if self.by else {None: self}
        unused = list(exclusions)
        levels = []
        for level, part in parts.items():
            hits = [(each, rows) for each in exclusions if (rows := part._matching(each))]
            used = [each for each, _ in hits]
            unused = [each for each in unused if each not in used]
            if dropped := {i for _, rows in hits for i in rows}:
                part = part.only([i for i in range(len(part.values)) if i not in dropped])
            if part.values:
                levels.append(replace(part, level=level, excluded=tuple(map(str, used))))
        if unused:
            raise UsageError(f"--exclude: {self.source} has no results with {unused[0]}")
        if not levels:
            raise InputError(f"{self.source}: no results are left to study")
        return levels

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn the statistics' refusal into an error that says where the data is."""
        try:
            yield
        except ValueError as error:
            first, last = self.rows[0], self.rows[-1]
            rows = f"row {first}" if first == last else f"rows {first} to {last}"
            place = [self.source]
            if self.level:
                place.append(self.title)
            if self.by != "series":
                place.append(rows)
            raise InputError(f"{', '.join(place)}: {error}") from None

    def _matching(self, exclusion: Exclusion) -> set[int]:
        matches = [
            {i for i, own in enumerate(self.column(column)) if own.casefold() == label.casefold()}
            for column, label in exclusion.labels.items()
        ]
        return set.intersection(*matches)
