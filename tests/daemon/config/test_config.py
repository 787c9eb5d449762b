from pathlib import Path

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.load import load_config, parse_config


def parse(text):
    return parse_config(text, Path("/lab/labqc.toml"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[controls.nickel]\nsigma_R = 1",
            "labqc.toml: controls.nickel.sigma_R is not a setting; did you mean sigma_r?",
        ),
        (
            "[controls.a.analytes.Cu]\nrefrence = 1",
            "analytes.Cu.refrence is not a setting; did you",
        ),
        ("[mqt]", "mqt is not a setting; did you mean mqtt?"),
        ('[channels.a]\ntype = "slack"\nurl = "https://x/"\nurll = 1', "did you mean url?"),
        ('[channels.a]\ntype = "fax"', "channels.a.type must be one of"),
        ('[channels.a]\ntype = "slack"', "channels.a.url is missing"),
        ('[[routes]]\nchannels = "chat"', "routes[1]: there is no channel chat"),
        ('timezone = "Berlin"', "timezone: 'Berlin' is not a time zone"),
        ('[controls.a]\nset_timeout = "soon"', "set_timeout: 'soon' is not a duration"),
        ("[controls.a]\nsigma_r = nan", "controls.a: sigma_r: 'nan' is not a standard deviation"),
        ("[controls.a]\nreference_uncertainty = -1", "reference_uncertainty: must be a standard"),
        ('[controls.a]\nreference_uncertainty = "2%"', "in the control's unit"),
        ("[controls.a]\nreference_uncertainty = nan", "reference_uncertainty: must be a standard"),
        ("[controls.a]\nreplicates = true", "controls.a.replicates: must be a valid integer"),
        ("[controls.a]\n[controls.A]", "'A' stands for both a and A"),
        ("[controls.a.lots.L1]\nsigma_i = -1", "controls.a in lot L1: sigma_i:"),
        ('mqtt.topics = ["a/#/b"]', "mqtt.topics[1]: 'a/#/b' is not a topic filter"),
        ('database = "${LABQC_NO_SUCH}"', "database needs the environment variable LABQC_NO_SUCH"),
        ("a = = 1", "line 1"),
        ("a = " + "[" * 5000, "nested"),
    ],
)
def test_an_error_says_what_and_where(text, message):
    with pytest.raises(UsageError) as raised:
        parse(text)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    "text",
    [
        'database = "mysql://u:hunter2@h/db"',
        'database = "postgresql://u:hunter2@h:port/db"',
        'mqtt.url = "mqtt://u:hunter2@h:port"',
        'mqtt.pasword = "hunter2"',
        'channels.a = { type = "slack", url = "ftp://h/hunter2" }',
    ],
)
def test_an_error_never_repeats_a_secret(text):
    with pytest.raises(UsageError) as raised:
        parse(text)
    assert "hunter2" not in str(raised.value)


def test_the_environment_fills_in_text_and_cannot_add_settings(monkeypatch):
    monkeypatch.setenv("SECRET", 'a"\nclient_id = "b')
    mqtt = parse('[mqtt]\npassword = "${SECRET}$${SECRET}"').mqtt
    assert mqtt.password.get_secret_value() == 'a"\nclient_id = "b${SECRET}'
    assert mqtt.client_id == "labqc"


def test_a_relative_database_lies_beside_the_config():
    assert parse("").database.get_secret_value() == "sqlite:////lab/labqc.db"


def test_the_nearest_table_wins():
    catalog = parse("""
        [controls.till]
        replicates = 2
        sigma_r = 1
        rules = { "mean.run" = false, mean.trend = true }
        precision.window = "30d"
        [controls.till.analytes.Zn]
        r = 5.6
        reference = 92
        rules.mean.run = "action"
        precision.every = "1h"
        [controls.till.lots.L2.analytes.Zn]
        reference = 90
    """).catalog
    spec = catalog.series(" TILL", "zn", "l2", "ignored")
    assert (spec.label, spec.plan.reference) == ("till Zn, lot L2", "90")
    assert (spec.plan.replicates, spec.plan.r, spec.plan.sigma_r) == (2, "5.6", None)
    assert spec.plan.rules == {"mean.run": "action", "mean.trend": True}
    assert (spec.precision.every, spec.precision.window) == (3600, 30 * 86400)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "c.toml").write_bytes('[controls.a]\r\nunit = "µg/L"\r\n'.encode(encoding))
    assert load_config(tmp_path / "c.toml").controls["a"].unit == "µg/L"


def test_the_uncertainty_of_a_reference_is_inherited_and_is_no_part_of_the_plan():
    catalog = parse("""
        [controls.a]
        reference = 10
        reference_uncertainty = 0.1
        analytes = { Cu = {}, Zn = { reference_uncertainty = 0.2 } }
        lots.L1.reference_uncertainty = 0.3
        lots.L2.analytes.Zn.reference_uncertainty = 0
    """).catalog
    places = [("Cu", None), ("Zn", None), ("Zn", "L1"), ("Cu", "L2"), ("Zn", "L2")]
    specs = [catalog.series("a", analyte, lot, None) for analyte, lot in places]
    assert [spec.reference_uncertainty for spec in specs] == [0.1, 0.2, 0.3, 0.1, 0]
    without = parse("controls.a.reference = 10").catalog.series("a", None, None, None)
    assert without.reference_uncertainty is None
    assert all(spec.plan == without.plan for spec in specs)
