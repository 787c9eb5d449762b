"""Precision from results: nested analysis of variance, outlier tests, and studies in one lab.

Values may be floats or Decimals. Decimals keep their accuracy however many leading digits they
share. Data that cannot give an answer raises ValueError with the cause.
"""

from labqc.rules.precision.anova import Anova, Component, nested_anova
from labqc.rules.precision.distributions import Sd
from labqc.rules.precision.within import Within, within_groups, within_sample

__all__ = ["Anova", "Component", "Sd", "Within", "nested_anova", "within_groups", "within_sample"]
