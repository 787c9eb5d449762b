"""The `[sources]` tables."""

from typing import Any

SourceSettings = dict[str, Any]
