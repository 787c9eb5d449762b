"""The outcome of a study."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from labqc.daemon.reports.document import Block, Heading, Paragraph, Tone
from labqc.daemon.reports.formatting import sentence
from labqc.daemon.reports.studies.inputs.results import Results


@dataclass(slots=True)
class Study:
    """A study's outcome, gathered level by level: records for --json, and a document's parts."""

    title: str
    standard: str
    records: list[dict[str, object]] = field(default_factory=list)
    summary: list[Block] = field(default_factory=list)
    details: list[Block] = field(default_factory=list)
    conclusions: list[Paragraph] = field(default_factory=list)

    def add(
        self,
        level: Results,
        record: dict[str, object],
        details: Iterable[Block],
        conclusion: Iterable[str],
        tone: Tone = Tone.KEY,
    ) -> None:
        text = " ".join(conclusion)
        self.records.append(
            {"level": level.level, **record, "excluded": level.excluded, "conclusion": text}
        )
        if level.level is not None:
            self.details.append(Heading(sentence(level.title)))
            text = f"{sentence(level.title)}: {text}"
        if level.excluded:
            self.details.append(Paragraph(f"Left out: {'; '.join(level.excluded)}.", Tone.NOTE))
        self.details += details
        self.conclusions.append(Paragraph(text, tone))
