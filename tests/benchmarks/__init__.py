"""Speed, as ratios from one run. See docs/performance.md.

Each module that `__main__` lists has `run(folder, quick) -> Iterable[Figure]`. `folder` is an empty
scratch folder; `quick` asks for small sizes, to see that it works.
"""

from typing import NamedTuple


class Figure(NamedTuple):
    what: str
    measured: str  # with units, and what it is compared with
    target: str = ""  # such as "≥ 4 ×"
    met: bool | None = None  # None where it is only reported
