"""Records as CSV in which no cell can run as a formula."""

import csv
import json
from collections.abc import Iterable
from typing import IO

from labqc.daemon.reading.spreadsheet import inert


def write_csv(
    file: IO[str], records: Iterable[dict[str, object]], header_if_empty: Iterable[str]
) -> None:
    writer, header = csv.writer(file), None
    for record in records:
        if header is None:
            header = list(record)
            writer.writerow(header)
        writer.writerow(inert(_flat(value)) for value in record.values())
    if header is None:
        writer.writerow(header_if_empty)


def _flat(value: object) -> str:
    """With every digit, unlike a table's cell."""
    if isinstance(value, list | tuple):
        return " ".join(map(_flat, value))
    if isinstance(value, dict | bool):
        return json.dumps(value)
    return "" if value is None else str(value)
