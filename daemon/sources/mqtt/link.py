"""One connection to the broker, driven by the thread that owns it.

A link is never used again once it has failed. Message ids start afresh after a broker's restart, so
an old acknowledgement could destroy a new message; here it can only reach its own dead link.
"""

import logging
import select
import socket
import ssl
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, cast
from urllib.parse import unquote

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from labqc.alerts.channels.tls import client_context
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.mqtt import MqttSettings
from labqc.daemon.sources.mqtt.buffered import BufferedClient

log = logging.getLogger(__name__)

WINDOW = 1000  # messages in flight, each way
_NEVER_EXPIRES = 0xFFFFFFFF
_HANDSHAKE = 10.0
_FILTERS_AT_ONCE = 8  # AWS IoT takes no more in one SUBSCRIBE
_RETAIN_NOT_SUPPORTED = 0x9A
_PUBLISH_OVERHEAD = 10  # section 3.3: type, length, the topic's length, id and no properties
_FAREWELL = 2.0
_HANG_UP = 10.0  # with the farewell, less than a stopping daemon waits for its threads


class Publication(NamedTuple):
    topic: str
    payload: str
    retain: bool

    @property
    def size(self) -> int:
        """Of its packet, at most."""
        return len(self.topic.encode()) + len(self.payload.encode()) + _PUBLISH_OVERHEAD


class Refusal(NamedTuple):
    """Why the broker did not take a message. Only MQTT 5 says."""

    code: int
    text: str


class LinkError(Exception):
    """The connection could not be made, or is lost."""


class _WillRefusedError(LinkError):
    """The broker says that it retains nothing, or hangs up without a word as 3.1.1 makes it."""


def tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    if not settings.tls:
        return None
    try:
        context = client_context(settings.ca_file)
        if settings.cert_file is not None:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        raise UsageError(f"mqtt: cannot load ca_file, cert_file or key_file: {error}") from None
    return context


def open_link(settings: MqttSettings, will: Publication | None) -> "Link":
    """A link that the broker has let in, if need be with a will that is not retained."""
    if will is not None and will.retain:
        for _ in range(2):  # one hang-up may be a broker that is just starting
            with suppress(_WillRefusedError):
                return Link(settings, will).admitted()
        will = will._replace(retain=False)
    return Link(settings, will).admitted()


class Link:
    def __init__(self, settings: MqttSettings, will: Publication | None) -> None:
        self.inbox: list[paho.MQTTMessage] = []
        self.delivered: list[int] = []  # ids of our own messages that the broker has acknowledged
        self.refused: dict[int, Refusal] = {}  # and those that it has turned down
        self.retains = will is None or will.retain
        self.largest_packet: int | None = None
        self.session_present: bool | None = None
        self.window = WINDOW
        self._refusal: str | None = None
        self._write_failed = False  # perhaps in mid-packet, so nothing more may be written
        self._will_suspect = True  # unless the broker gives another reason
        self._asked: dict[int | None, Sequence[str]] = {}  # filters, by the id of their SUBSCRIBE
        self.subscribed = False
        self._packets = self._bytes = 0

        five = settings.protocol == "5"
        self._client = client = BufferedClient(
            CallbackAPIVersion.VERSION2,
            settings.client_id,
            clean_session=None if five else False,
            protocol=paho.MQTTv5 if five else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.max_inflight_messages = 0  # the publisher keeps to `window` itself
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message, client.on_publish = self._on_message, self._on_publish
        client.on_disconnect = self._on_disconnect
        url, secret = settings.parts, settings.password
        if username := settings.username or unquote(url.username or ""):
            password = secret.get_secret_value() if secret else unquote(url.password or "")
            client.username_pw_set(username, password or None)
        if will is not None:
            client.will_set(will.topic, will.payload, qos=1, retain=will.retain)
        options: dict[str, Any] = {}
        if five:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval = _NEVER_EXPIRES
            properties.ReceiveMaximum = WINDOW
            options = {"clean_start": False, "properties": properties}
        try:
            if context := tls_context(settings):
                client.tls_set_context(context)
            client.connect(*settings.address, int(settings.keepalive), **options)
        except (OSError, ValueError, UsageError) as error:
            raise LinkError(str(error)) from None
        self._socket = cast(socket.socket, client.socket())
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def admitted(self) -> "Link":
        """Wait until the broker has let us in."""
        deadline = time.monotonic() + _HANDSHAKE
        try:
            while self.session_present is None and time.monotonic() < deadline:
                self.exchange(0.1, 1, 0)
        except LinkError as error:
            if self.session_present is not None:
                return self  # the next exchange says that it is lost
            self.close()
            raise _WillRefusedError(str(error)) if self._will_suspect else error from None
        if self.session_present is None:
            self.close()
            raise LinkError("the broker does not answer")
        return self

    def subscribe(self, topics: Sequence[str]) -> None:
        """Ask, and do not wait for the answer. Waiting results may come meanwhile."""
        self.admitted()
        self.subscribed = not topics
        for start in range(0, len(topics), _FILTERS_AT_ONCE):
            some = topics[start : start + _FILTERS_AT_ONCE]
            _, message_id = self._client.subscribe([(topic, 1) for topic in some])
            self._asked[message_id] = some

    def unsubscribe(self, topics: list[str]) -> None:
        if topics:
            self._client.unsubscribe(topics)

    def exchange(self, wait: float, messages: int, size: int, wake: int | None = None) -> None:
        """Send what is queued, and read what has come, up to so many messages or bytes."""
        client, sock = self._client, self._socket
        if client.socket() is None:
            raise LinkError(self._refusal or "the connection was lost")
        unread = client.unread or (isinstance(sock, ssl.SSLSocket) and sock.pending())
        readers = []
        if messages:
            readers.append(sock.fileno())
        if wake is not None:
            readers.append(wake)
        writers = [sock] if client.want_write() else []
        select.select(readers, writers, [], 0 if unread and messages else wait)
        self._bytes, seen = 0, -1
        failed = client.loop_write()
        while not failed and seen != self._packets and len(self.inbox) < messages:
            seen = self._packets
            try:
                failed = client.loop_read()
            except Exception as error:  # paho raises on a packet that it does not understand
                self._refusal = f"the broker sent what labqc cannot read: {error!r}"
                break
            if self._bytes > size:
                break
        if failed or client.loop_misc() or self._refusal:
            raise LinkError(self._refusal or "the connection was lost")

    def acknowledge(self, message_ids: Iterable[int]) -> None:
        with self._together():
            self._client.write_acknowledgements(message_ids)

    def publish(self, messages: Iterable[Publication]) -> list[int]:
        """Returns their ids."""
        with self._together():
            return [
                self._client.publish(each.topic, each.payload, 1, each.retain and self.retains).mid
                for each in messages
            ]

    def close(self, farewell: Publication | None = None) -> None:
        """Leave once the broker has read every acknowledgement. The session stays with it."""
        with suppress(LinkError):
            if farewell is not None:
                self._say_farewell(farewell)
        with suppress(LinkError, OSError):
            if self.session_present is not None and self._client.socket() is not None:
                self._disconnect()
        self._socket.close()

    def _say_farewell(self, farewell: Publication) -> None:
        deadline = time.monotonic() + _FAREWELL
        [message_id] = self.publish([farewell])
        while message_id not in (*self.delivered, *self.refused) and time.monotonic() < deadline:
            self.inbox.clear()  # not acknowledged, so they come again
            self.exchange(0.05, WINDOW, 2**20)

    def _disconnect(self) -> None:
        """Send DISCONNECT, and wait until the broker hangs up: it has then read all before it.

        A socket that is closed while messages still arrive resets the connection. The broker then
        drops the acknowledgements that it has not read, and sends stored results again.
        """
        with self._together():
            self._client.loop_write()
            self._client.write_disconnect()
        deadline = time.monotonic() + _HANG_UP
        while (left := deadline - time.monotonic()) > 0:
            self._socket.settimeout(left)
            with suppress(TimeoutError):
                if not self._socket.recv(2**16):  # what is passed over here comes again
                    return
        log.warning("the broker did not confirm the disconnection; it may send results again")

    @contextmanager
    def _together(self) -> Iterator[None]:
        if self._write_failed:
            raise LinkError(self._refusal)
        try:
            with self._client.one_write():
                yield
        except OSError as error:
            self._refusal, self._write_failed = f"the connection was lost: {error}", True
            raise LinkError(self._refusal) from None

    def _on_connect(self, _: Any, __: Any, flags: Any, reason: Any, properties: Any) -> None:
        self._packets += 1
        if reason.is_failure:
            self._refusal = f"the broker refused the connection: {reason}"
            self._will_suspect = reason.value == _RETAIN_NOT_SUPPORTED
        else:
            self.session_present = bool(flags.session_present)
            self.window = min(WINDOW, getattr(properties, "ReceiveMaximum", WINDOW))
            self.retains = self.retains and bool(getattr(properties, "RetainAvailable", True))
            self.largest_packet = getattr(properties, "MaximumPacketSize", None)

    def _on_disconnect(self, _: Any, __: Any, flags: Any, reason: Any, ___: Any) -> None:
        if flags.is_disconnect_packet_from_server and reason.is_failure:
            self._refusal = self._refusal or f"the broker ended the connection: {reason}"

    def _on_subscribe(self, _: Any, __: Any, message_id: int, reasons: Any, ___: Any) -> None:
        self._packets += 1
        for topic, reason in zip(self._asked.pop(message_id, ()), reasons, strict=False):
            if reason.is_failure or reason.value < 1:
                self._refusal = f"the broker does not grant QoS 1 on {topic}: {reason}"
        self.subscribed = self._refusal is None and not self._asked

    def _on_message(self, _: Any, __: Any, message: paho.MQTTMessage) -> None:
        self._packets += 1
        self._bytes += len(message.payload)
        self.inbox.append(message)

    def _on_publish(self, _: Any, __: Any, message_id: int, reason: Any, ___: Any) -> None:
        self._packets += 1
        if reason.is_failure:
            self.refused[message_id] = Refusal(reason.value, str(reason))
        else:
            self.delivered.append(message_id)
