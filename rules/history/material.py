"""Which results are of an earlier material, where a new one came without a lot of its own."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from statistics import median, pstdev


def earlier_materials(
    measured: Iterable[tuple[Decimal | None, float]], current: Decimal
) -> set[Decimal]:
    """Their references. `measured` is each set's reference at the time, and its mean.

    A reference also changes when a slip is mended or limits are recentred. So it stands for
    another material only if the step is larger than its sets' SD, and the results took that step
    too: its sets lie nearer to it, and those of the current reference nearer to theirs.

    >>> old = [(Decimal(100), mean) for mean in (99.0, 100.0, 101.0)]
    >>> earlier_materials([*old, (Decimal(110), 109.0)], Decimal(110))
    {Decimal('100')}
    >>> earlier_materials([*old, (Decimal(110), 101.0)], Decimal(110))
    set()
    """
    by_reference = defaultdict(list)
    for reference, mean in measured:
        if reference is not None:
            by_reference[reference].append(mean)
    since = by_reference.pop(current, None)
    return {
        reference
        for reference, means in by_reference.items()
        if abs(reference - current) > pstdev(means)
        and _is_nearer(means, reference, than=current)
        and (since is None or _is_nearer(since, current, than=reference))
    }


def _is_nearer(means: list[float], reference: Decimal, than: Decimal) -> bool:
    level = Decimal(median(means))
    return abs(level - reference) < abs(level - than)
