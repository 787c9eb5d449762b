"""What the labs that are off at each level point to together (ISO 5725-6, 7.3.4.1.3)."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Pattern:
    biased_labs: tuple[str, ...]
    """Off at several levels."""
    suspect_materials: tuple[str, ...]
    """Levels at which several other labs are off."""
    suspect_experiment: bool
    """Whether different labs are off at different levels, beyond those two."""


def across_levels(off: Mapping[str, Sequence[str]]) -> Pattern:
    """`off` gives, for every level, the labs that failed for bias there.

    Each failure is explained once: by its lab, else by its material, else by the experiment.

    >>> across_levels({"low": ["5"], "high": ["5", "11"]})
    Pattern(biased_labs=('5',), suspect_materials=(), suspect_experiment=False)
    """
    failures = Counter(lab for labs in off.values() for lab in labs)
    biased = tuple(lab for lab, count in failures.items() if count > 1)
    others = {level: sum(lab not in biased for lab in labs) for level, labs in off.items()}
    materials = tuple(level for level, count in others.items() if count > 1)
    if 2 * len(materials) > len(off):  # what happens at most levels is not one material's doing
        materials = ()
    scattered = [level for level, count in others.items() if count and level not in materials]
    return Pattern(biased, materials, suspect_experiment=len(scattered) > 1)
