"""The periodic review of a series: its precision, tests against its limits, and who stands out."""
