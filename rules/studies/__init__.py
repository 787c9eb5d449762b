"""Studies between labs and between methods (ISO/TR 22971; ISO 5725-6, clauses 4, 5, 7 and 8).

Each module is one study. Data that cannot give an answer raises ValueError with the cause.
"""

from labqc.rules.studies.differences import Final, against_reference, between_finals
from labqc.rules.studies.interlab import interlab_level
from labqc.rules.studies.labs import assess_labs
from labqc.rules.studies.levels import fit_levels
from labqc.rules.studies.methods import Method, compare_methods
from labqc.rules.studies.planning import plan_comparison

__all__ = [
    "Final",
    "Method",
    "against_reference",
    "assess_labs",
    "between_finals",
    "compare_methods",
    "fit_levels",
    "interlab_level",
    "plan_comparison",
]
