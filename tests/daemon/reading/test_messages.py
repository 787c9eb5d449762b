import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labqc.daemon.config.errors import InputError, NotFoundError, UsageError
from labqc.daemon.reading.items import MAX_PAYLOAD, Result
from labqc.daemon.reading.messages import MAX_REQUEST, mqtt_topics, read_body, read_mqtt, reread
from tests.support.tables import CONTROLS, NOW, check_reread, config_of, shown

CONFIG = config_of(
    f"""timezone = "Europe/Berlin"
{CONTROLS}
[mqtt]
topics = ["lab/#"]
[sources.balance]
type = "mqtt"
topic = "plant/{{instrument}}/qc/{{control}}"
constants.unit = "g/t"
[sources.icp]
type = "mqtt"
topic = "lab/icp/+"
records = "run.readings"
fields = {{ control = "sample.name", analyte = "el", value = "conc.0", time = "run.at" }}
[sources.lims]
type = "http"
fields = {{ control = "Probe", value = "Gehalt" }}
"""
)
GOOD = b'{"control": "gold", "value": 10.80}'


def mqtt(payload, topic="lab/results", now=NOW):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    source, items = read_mqtt(CONFIG, topic, payload, now)
    if now == NOW:
        check_reread(CONFIG, source, items)
    return items


def test_digits_are_kept_numbers_become_names_and_extra_keys_are_ignored():
    payload = b'{"control": " GOLD", "value": 10.80, "id": 7, "set": 3, "unit": "G/T", "x": [{}]}'
    assert shown(mqtt(payload), "series", "value", "id", "set") == [("gold", "10.80", "7", "3")]


BAD = {
    b'{"control": "gold"}': "value is missing",
    b'{"value": 1}': "control is missing",
    b'{"control": "gold", "value": NaN}': "NaN",
    b'{"control": "gold", "value": -Infinity}': "infinity",
    b'{"control": "gold", "value": 1e999999}': "exponent",
    b'{"control": "gold", "value": true}': "must be a number",
    b'{"control": "gold", "value": "1,234"}': "decimal",
    b'{"control": "gold", "values": []}': "values must be",
    b'{"control": "gold", "value": 1, "id": "a\\u0000"}': "U+0000",
    b'{"control": "gold", "value": 1, "id": "\\ud800"}': "surrogate",
    b'{"control": "gold", "value": 1, "note": "\xff"}': "not UTF-8",
    b'{"control": "gold", "value": 1, "lot": "%s"}' % (b"x" * 201): "longer than 200",
    b'{"control": "gols", "value": 1}': "did you mean gold?",
    b'{"control": "till", "analyte": "Pb", "value": 1}': "unknown analyte",
    b'{"control": "gold", "value": 1, "unit": "ppb"}': "gold is in g/t",
    b'{"control": "gold", "value": 1, "time": "2099-01-01"}': "in the future",
    b'{"control": "gold", "value": 1, "time": "0001-01-01"}': "before 1950",
    b'{"control": "gold", "value": 1, "replicate": 0}': "replicate",
    b'{"x": %s}' % (b"[" * 5000 + b"]" * 5000): "nested more than 32",
    b"nonsense": "not JSON",
    b"5": "not a result",
}


@pytest.mark.parametrize("payload", BAD, ids=BAD.values())
def test_bad_input_is_one_reject_and_holds_up_nothing_else(payload):
    (alone,) = mqtt(payload)
    assert BAD[payload] in alone.cause
    assert alone.raw == payload
    before, reject, after = mqtt(b"[%s, %s, %s]" % (GOOD, payload, GOOD))
    assert (before.value, reject, after.value) == ("10.80", alone, "10.80")


def test_a_payload_over_the_limit_is_kept_cut():
    (reject,) = mqtt(b" " * MAX_PAYLOAD + GOOD)
    assert "1 MB" in reject.cause
    assert len(reject.raw) == MAX_PAYLOAD


def test_values_are_one_set():
    items = mqtt({"control": "gold", "id": "a", "values": [1, "<2"]})
    fields = "id", "set", "replicate", "value"
    assert shown(items, *fields) == [("a/1", "a", None, "1"), ("a/2", "a", None, "<2")]


def test_equal_objects_stay_apart_and_a_resend_reads_the_same():
    timed = {"control": "gold", "time": "2026-03-02"}
    message = [timed | {"value": 1}, timed | {"value": "1.0"}, *[timed | {"values": [1, 2]}] * 2]
    items = mqtt(message)
    assert len(set(shown(items, "set", "replicate", "mark"))) == 6
    assert mqtt(message) == items


def test_sets_with_neither_id_nor_time_are_never_merged():
    items = mqtt([{"control": "gold", "values": [1, 2]}] * 2)
    assert len(set(shown(items, "set"))) == 2
    assert set(shown(items, "mark")) == {None}


def test_a_live_time_in_the_repeated_hour_goes_by_its_arrival():
    message = {"control": "gold", "value": 1, "time": "2026-10-25 02:30"}
    first = 1792888200  # 00:30 UTC
    times = [mqtt(message, now=now + 5)[0].time for now in (first, first + 3600)]
    assert times == [first, first + 3600]


def test_a_bare_number_takes_its_fields_from_the_topic():
    items = mqtt(b"10,80\n", "plant/b-1/qc/gold")
    assert shown(items, "series", "instrument", "value") == [("gold", "b-1", "10.80")]
    assert "unknown control" in mqtt(b"1", "plant/b-1/qc/tin")[0].cause
    assert "neither JSON nor a value" in mqtt(b"offline", "plant/b-1/qc/gold")[0].cause


def test_nested_json_is_mapped_and_other_samples_are_skipped():
    readings = [
        {"sample": {"name": name}, "el": "zinc", "conc": [value]}
        for name, value in (("Till-7", 1.125), ("S-1", 2))
    ]
    items = mqtt({"run": {"at": 1772439300, "readings": readings}}, "lab/icp/1")
    assert shown(items, "series", "value", "time") == [("till Zn", "1.125", "2026-03-02T08:15:00Z")]


def test_a_message_that_lacked_a_field_is_read_once_the_mapping_is_mended():
    source = '[sources.s]\ntype = "mqtt"\ntopic = "{control}"\n'
    _, (reject,) = read_mqtt(config_of(CONTROLS + source), "gold", b'{"au": 1.50}', NOW)
    assert "fields.value" in reject.cause
    mended = config_of(CONTROLS + source + 'fields.value = "au"')
    assert shown(reread(mended, "s", reject.raw, reject.where, NOW)) == ["1.50"]


def test_no_filter_lies_within_another():
    assert mqtt_topics(CONFIG) == ["lab/#", "plant/+/qc/+"]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ('type = "mqtt"\ntopic = "a/{contrl}"', "did you mean control"),
        ('type = "mqtt"\ntopic = "a/x{lot}"', "not a topic filter"),
        ('type = "file"\nfields.valu = "x"', "did you mean value"),
        ('type = "file"\ndecimals = ","', "did you mean decimal"),
        ('type = "file"\nencoding = "klingon"', "not an encoding"),
        ('type = "sql"\nurl = "sqlite:///x"\ncursor = "id"\nquery = "DELETE FROM r"', "SELECT"),
    ],
)
def test_a_wrong_source_is_named(setting, cause):
    with pytest.raises(UsageError, match=f"sources.s.*{cause}"):
        config_of(f"[sources.s]\n{setting}")


@pytest.mark.parametrize(
    "body",
    [
        b"[%s,%s]" % (GOOD, GOOD),
        b"%s\r\n%s" % (GOOD, GOOD),
        b"control;value\ngold;10,80\ngold;10,80\n",
    ],
)
def test_a_body_is_read_by_its_content(body):
    items, skipped = read_body(CONFIG, None, body, "application/x-www-form-urlencoded", NOW)
    assert (shown(items, "value", "mark"), skipped) == ([("10.80", None)] * 2, 0)
    check_reread(CONFIG, "http", items)


def test_a_body_may_use_the_mapping_of_a_source():
    body = "Probe,Gehalt\nS-1,3\ngold,10.8\n".encode("utf-16")
    items, skipped = read_body(CONFIG, "lims", body, "text/csv", NOW)
    assert (shown(items), skipped) == (["10.8"], 1)
    with pytest.raises(NotFoundError, match="did you mean lims"):
        read_body(CONFIG, "lim", body, "text/csv", NOW)


@pytest.mark.parametrize(
    "body", [b"", b'{"control": ', b"[{}", b"hello", b"x" * (MAX_REQUEST + 1)], ids=range(5)
)
@pytest.mark.parametrize("kind", ["application/json", "text/csv"])
def test_a_body_that_is_unusable_as_a_whole_is_refused(body, kind):
    with pytest.raises(InputError):
        read_body(CONFIG, None, body, kind, NOW)


LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
LEAVES |= st.sampled_from(["gold", "till", "Cu", "2026-03-02", "1,5"])
KEYS = "id analyte control values unit time set replicate lot corrects _read _row run"
OBJECTS = st.dictionaries(st.sampled_from(KEYS.split()), LEAVES | st.lists(LEAVES, max_size=3))
MESSAGES = OBJECTS.map(lambda own: json.dumps({"control": "gold", "value": 1} | own).encode())


@given(
    st.binary() | MESSAGES | st.text('[]{}",:\\1').map(str.encode),
    st.sampled_from(["lab/x", "lab/icp/1", "plant/a/qc/gold"]),
)
def test_any_payload_gives_results_or_named_rejects(payload, topic):
    source, items = read_mqtt(CONFIG, topic, payload, NOW)
    for item in items + reread(CONFIG, source, payload, topic, NOW):
        assert isinstance(item, Result) or (item.cause and "labqc failed" not in item.cause)
