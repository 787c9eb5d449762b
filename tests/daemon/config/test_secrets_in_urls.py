from pathlib import Path
from urllib.parse import unquote

import pytest
from sqlalchemy import make_url

from labqc.daemon.config.load import parse_config

TABLES = """
database = "postgresql://labqc:${PASSWORD}@db/labqc"
mqtt.url = "mqtt://${NAME}:${PASSWORD}@broker:1883"
channels.hook = { type = "webhook", url = "${HOOK}", secret = "${PASSWORD}" }
channels.mail = { type = "email", url = "smtps://${LOGIN}@mail", from = "a@b.org", to = "a@b.org" }
[sources.lims]
type = "sql"
url = "postgresql://${HOST}/lims?password=${PASSWORD}"
query = "SELECT 1"
cursor = "id"
"""


@pytest.mark.parametrize("password", ["p@ss", "100%sure", "a@100%41", "a/b?c#d:e&f+g h[", "plain"])
def test_a_password_from_the_environment_arrives_as_it_is(monkeypatch, password):
    given = {"PASSWORD": password, "NAME": "qc@lab", "LOGIN": f"qc:{password}", "HOST": "lims:99"}
    for name, value in (given | {"HOOK": "https://u:p%40@chat/a%20b"}).items():
        monkeypatch.setenv(name, value)
    config = parse_config(TABLES, Path("labqc.toml"))
    own = make_url(config.database.get_secret_value())
    lims = make_url(config.sources["lims"].url.get_secret_value())
    assert (own.password, own.host) == (password, "db")
    assert (lims.query["password"], lims.port) == (password, 99)
    assert list(map(unquote, config.mqtt.parts.netloc.split("@")[0].split(":"))) == [
        "qc@lab",
        password,
    ]
    assert config.channels["mail"].login() == ("qc", password)
    assert config.channels["hook"].secrets() == ["https://u:p%40@chat/a%20b", password]


def test_a_password_that_is_encoded_already_keeps_its_meaning(monkeypatch):
    monkeypatch.setenv("PASSWORD", "p%40ss%25")
    config = parse_config('database = "postgresql://labqc:${PASSWORD}@db/labqc"', Path("a.toml"))
    assert make_url(config.database.get_secret_value()).password == "p@ss%"
