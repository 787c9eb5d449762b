"""Runs: what one instrument measured together, and the rules that judge it as a whole.

grouping    which sets are one run
common      the preset's test of all of a control's analytes together
westgard    the Westgard rules, across the levels of one analyte
fold        a group's runs in order, with the signals that they give their sets
"""
