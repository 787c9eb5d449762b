"""The words of a config that a table may hold."""

import re
from functools import cached_property, lru_cache

from labqc.daemon.config.catalog import Catalog, UnknownNameError
from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.cells.units import without_unit
from labqc.daemon.reading.mapping import names
from labqc.rules.names import folded

_NOISE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f]")


def cleaned(name: str) -> str:
    """Without the padding and colour codes that would hide a control among the other samples."""
    return name if name.isprintable() else " ".join(_NOISE.sub("", name).split())


class Vocabulary:
    def __init__(self, catalog: Catalog, mapping: MappingSettings) -> None:
        self.catalog, self.mapping = catalog, mapping

    @cached_property
    def analytes(self) -> dict[str, str]:
        """Their names and aliases, by `squeezed` spelling."""
        spellings = {}
        for control in self.catalog.controls.values():
            for analyte, settings in control.analytes.items():
                for name in (analyte, *settings.aliases):
                    spellings[squeezed(name)] = name
        return spellings

    @cached_property
    def _stated(self) -> set[str]:
        mapping = self.mapping
        columns = (*mapping.fields.values(), *mapping.analytes.values(), *mapping.replicates)
        return {names.plain_name(column) for column in columns if isinstance(column, str)} - {""}

    def words(self) -> list[str]:
        words = [*names.COMMON_NAMES, *self._stated, *self.analytes.values()]
        for name, control in self.catalog.controls.items():
            words += name, *control.aliases, control.unit or ""
        return words

    def is_field(self, cell: str) -> bool:
        """Whether it is a common name of a column, or one that the mapping gives."""
        return bool(
            names.common_field(cell)
            or names.plain_name(cell) in self._stated
            or names.replicate_name(cell)
        )

    def heads_samples(self, cell: str) -> bool:
        found = names.common_field(cell)
        return found is not None and found.field == "control"

    def is_column(self, cell: str) -> bool:
        return self.is_field(cell) or self.analyte(cell) is not None

    def analyte(self, cell: str) -> str | None:
        """The analyte that a cell names, with or without a unit."""
        known = self.analytes
        if not known:
            return None
        return known.get(squeezed(cell)) or known.get(squeezed(without_unit(cell)[0]))

    def is_control(self, cell: str) -> bool:
        try:
            return bool(cell) and self.catalog.control(cleaned(cell)) is not None
        except UnknownNameError:  # it fits several, which the record's check will say
            return True


@lru_cache(4096)
def squeezed(name: str) -> str:
    """Total Acid, total_acid and TotalAcid head the same column."""
    return "".join(folded(name).replace("_", "").split())
