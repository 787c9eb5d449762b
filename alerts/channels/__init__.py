"""The channels that alerts leave by, a file for each."""

from typing import Any

ChannelSettings = dict[str, Any]
