"""The daemon's config file, read only when it is whole.

TOML has no mark at its end, so most beginnings of a config are valid configs too.
"""

import time
import tomllib
from pathlib import Path

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.load import config_text, parse_config
from labqc.daemon.config.model import Config

_STILL_SECONDS = 0.3
_LOOKS = 10


class ConfigFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._text = ""  # of the last config that was read in full

    def load(self, running: Config | None = None) -> Config:
        text = self._still_text() if running else config_text(self.path)
        config = parse_config(text, self.path)
        if not tomllib.loads(text):
            raise UsageError(f"{self.path} holds no setting; was it written in full?")
        if running and running.controls and not config.controls:
            raise UsageError(f"{self.path} has lost all its controls; was it written in full?")
        if self._is_cut_short(text):
            raise UsageError(
                f"{self.path} stops in the middle of a line that was longer; was it written in "
                "full? If so, end it with a line break"
            )
        self._text = text
        return config

    def _still_text(self) -> str:
        text = config_text(self.path)
        for _ in range(_LOOKS):
            time.sleep(_STILL_SECONDS)
            before, text = text, config_text(self.path)
            if text == before:
                return text
        raise UsageError(f"{self.path} is still being written")

    def _is_cut_short(self, text: str) -> bool:
        """As when `baseline = 25` has got as far as `baseline = 2`."""
        if text.endswith("\n") or not self._text.startswith(text):
            return False
        rest_of_line = self._text[len(text) :].partition("\n")[0]
        return bool(rest_of_line.strip())
