"""When two names are the same, and when one may be a slip for the other."""

import re
from functools import lru_cache
from unicodedata import normalize


@lru_cache(32768)
def folded(name: str) -> str:
    """Names match without regard to case, outer spaces, or how Unicode composes them."""
    return normalize("NFKC", name).strip().casefold()


@lru_cache(32768)
def skeleton(name: str) -> str:
    """What look-alike names share: their letters, and their numbers without leading zeros.

    >>> skeleton("ICP-01") == skeleton("icp1") != skeleton("icp-2")
    True
    """
    parts = re.findall(r"[^\W\d_]+|\d+", folded(name))
    return "".join(f"<{part.lstrip('0')}>" if part.isdecimal() else part for part in parts)
