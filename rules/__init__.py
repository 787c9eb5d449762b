"""The statistics of ISO 5725, as a library: no I/O, no clock, no config files.

The names below are public, with those that `labqc.rules.precision` and `labqc.rules.studies`
list in `__all__`.
"""

from labqc.rules.acceptance import Status, Verdict
from labqc.rules.charting.lines import Limits, Lines, limits
from labqc.rules.notebook import accept, chart
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity

__all__ = ["Limits", "Lines", "Plan", "Severity", "Status", "Verdict", "accept", "chart", "limits"]
