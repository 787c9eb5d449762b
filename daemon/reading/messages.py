"""Results that arrive as messages: over MQTT, in a request, or again from a stored reject."""

from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import UNAIDED, MqttSource
from labqc.daemon.reading.items import MAX_PAYLOAD, Item, Reject
from labqc.daemon.reading.json_text import decode
from labqc.daemon.reading.mapping.records import check
from labqc.daemon.reading.own_json import RECORD, read_json


def mqtt_topics(config: Config) -> list[str]:
    """The filters to subscribe to."""
    mapped = [s.topic_filter for s in config.sources.values() if isinstance(s, MqttSource)]
    return list(dict.fromkeys([*(config.mqtt.topics if config.mqtt else ()), *mapped]))


def read_mqtt(config: Config, topic: str, payload: bytes, now: float) -> tuple[str, list[Item]]:
    """The name of the message's source, and its items. It never raises."""
    if len(payload) > MAX_PAYLOAD:
        return "mqtt", [Reject("the message is larger than 1 MB", payload[:MAX_PAYLOAD], topic)]
    return "mqtt", read_json(config, UNAIDED, payload, topic, now)


def reread(config: Config, source: str, raw: bytes, where: str, received: float) -> list[Item]:
    """Read the raw input of a reject or a result again, by the config of today."""
    mapping = config.sources.get(source, UNAIDED)
    try:
        return check(config, mapping, decode(RECORD, raw), where, received, raw.decode())
    except ValueError:
        return read_json(config, mapping, raw, where, received)
