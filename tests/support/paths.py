"""Where the tests find their files."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
EXAMPLES = ROOT / "daemon" / "cli" / "demo" / "examples"


def public(name):
    """A file of other people's, kept beside the checkout and never in it."""
    path = ROOT.parent / "shared" / "public" / name
    if not path.exists():
        pytest.skip(f"the public data file {name} is not beside this checkout")
    return path
