import json
import sys
from typing import NamedTuple

import pytest

from labqc.daemon.cli.main import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def records(self):
        assert self.code == 0, self.err
        return [json.loads(line, parse_constant=pytest.fail) for line in self.out.splitlines()]

    @property
    def words(self):
        assert self.code == 0, self.err
        return " ".join(self.out.split())


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run a command line in this process, in an empty folder. Paths go after the words."""
    monkeypatch.chdir(tmp_path)

    def run(words, *paths):
        monkeypatch.setattr(sys, "argv", ["labqc", *words.split(), *map(str, paths)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Outcome(stopped.value.code, *capsys.readouterr())

    return run
