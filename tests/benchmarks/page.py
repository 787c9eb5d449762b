"""The table of docs/performance.md. A benchmark's name stands in the first of its rows."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
HEADER = "| benchmark | what | measured | target |\n|---|---|---|---|"


def row(name, figure):
    target = f"{figure.target}: **missed**" if figure.met is False else figure.target
    return f"| {name and f'`{name}`'} | {figure.what} | {figure.measured} | {target} |"


def record(name, rows, order):
    """In place of that benchmark's last figures."""
    above, rest = PAGE.read_text(encoding="utf-8").split(f"{HEADER}\n")
    table = re.match(r"(\|.*\n)*", rest)[0]
    blocks = {found[1]: found[0] for found in re.finditer(r"\| `(\w+)` .*\n(\|  \|.*\n)*", table)}
    blocks[name] = "".join(f"{each}\n" for each in rows)
    new = "".join(blocks.get(each, "") for each in order)
    PAGE.write_text(f"{above}{HEADER}\n{new}{rest.removeprefix(table)}", encoding="utf-8")
