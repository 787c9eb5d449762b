"""The preset "panel", for a lab with many series. The method and its constants are ours.

    budget      the share of false alarms that each test may have, and the lines that follow
    days        counting days, and the daily sums
    estimate    robust limits from all days so far
    scoring     one point under the preset
    learning    when limits are learned anew

The test of a whole run is in `rules/runs`. docs/panels.md has the formulas.
"""
