import base64
import subprocess
import sys
from pathlib import Path

import pytest

from labqc.alerts.channels.secrets import redact
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.load import parse_config

EMAIL = 'type = "email"; from = "qc@example.org"; to = "a@example.org"; '


def parse(table):
    return parse_config("[channels.x]\n" + table.replace("; ", "\n"), Path("labqc.toml"))


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ('type = "slak"', "channels.x.type must be one of 'email', 'slack'"),
        ('type = "slack"', "channels.x.url is missing"),
        ('type = "slack"; url = "chat.example/SECRET"', "x.url: must be a URL that starts with"),
        ('type = "teams"; url = "https://chat.example:SECRET/"', "x.url: must be a URL"),
        ('type = "webhook"; url = "https://a.example/SECRET\\n"', "x.url: must be a URL"),
        ('type = "webhook"; url = "http://a.example"; secrets = "SECRET"', "did you mean secret?"),
        ('type = "webhook"; url = "http://a.example"; secret = "whsec_SECRET!"', "Base64"),
        ('type = "webhook"; url = "http://a.example"; secret = ""', "x.secret: is empty"),
        ('type = "webhook"; url = "http://a.example"; token = "SECRET\\n"', "x.token: must be"),
        ('type = "telegram"; token = "1:SECRET/x"; chat_id = 1', "x.token: must be the token"),
        ('type = "apprise"; url = "nothing://SECRET"', "x.url: must be one URL that Apprise"),
        (EMAIL + 'url = "http://SECRET"', "smtp:// or smtp+starttls:// or smtps://"),
        (EMAIL + 'url = "smtp://qc:SECRET@mail.example"', "would send the password unencrypted"),
        (EMAIL + 'url = "smtps://mail.example"; password = "SECRET"', "needs both username"),
        (EMAIL.replace('"a@', '"b@example.org, a@') + 'url = "smtp://h"', "is not one address"),
        (EMAIL.replace("qc@example.org", "qc") + 'url = "smtp://h"', "x.from: 'qc' is not one"),
    ],
)
def test_a_wrong_channel_is_explained_without_its_secret(table, said):
    with pytest.raises(UsageError) as raised:
        parse(table)
    assert said in str(raised.value)
    assert "SECRET" not in str(raised.value)


def test_printing_a_config_shows_no_secret():
    config = parse('type = "webhook"; url = "http://a.example/SECRET"; token = "SECRET"')
    assert "SECRET" not in repr(config)


def test_reading_a_config_loads_no_network_library():
    code = "import sys, labqc.alerts.channels; print({'httpx', 'smtplib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    "quoted",
    [
        "/in/Xy7Kq2?sig=Pw9%2FLm4n",
        "\\/in\\/xy7kq2",
        "%2Fin%2FXy7Kq2%3Fsig%3DPw9%252FLm4n",
        "sig=Pw9/Lm4n",
        "password p!w",
        "Basic " + base64.b64encode(b"qc:p!w").decode(),
    ],
)
def test_a_secret_is_hidden_however_a_server_quotes_it(quoted):
    shown = redact(f"no_service {quoted}", ["https://qc:p%21w@a.example/in/Xy7Kq2?sig=Pw9%2FLm4n"])
    assert shown.startswith("no_service ")
    assert not any(word in shown.lower() for word in ("xy7kq2", "lm4n", "p!w", "cwm6ccf3"))
