"""The signals that the four chart examples of ISO 5725-6, clause 6.2, must give, by set."""

SIGNALS = {
    "nickel": {
        "acceptance.retest": [2, 13, 14, 21],
        "range.warning": [2, 13, 14],
        "range.two_warnings": [14],
        "range.action": [21],
    },
    "sulfur": {"acceptance.retest": [22], "range.warning": [22]},
    "ash": {},
    "arsenic": {
        "mean.action": [8],
        "mean.warning": [5, 7, 10, 14, 16, 20, 21, 22, 26, 27, 29, 30],
        "mean.two_warnings": [21, 22, 27, 30],
        "mean.run": [16, 24, 25, 26, 27],
        "cusum.low": [7, *range(13, 31)],
        "acceptance.retest": [10, 26],
        "range.warning": [10, 26],
    },
}


def signalling(records):
    """For each signal, the numbers of the set records that carry it."""
    found = {}
    for record in records:
        for signal in record["signals"]:
            found.setdefault(signal, []).append(int(record["set"]))
    return found
