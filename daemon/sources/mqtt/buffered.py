"""paho with fewer system calls.

It reads each packet in three or four calls and writes each in one, which costs as much as judging
the result. This overrides the two private methods through which all its bytes pass. Should a later
paho rename them, they are simply not called, and the client works as before.

It also keeps only the start of a message that is too large, which paho would hold three times over.
"""

import select
import ssl
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

from paho.mqtt.client import PUBLISH, Client, MQTTv5
from paho.mqtt.properties import VariableByteIntegers

from labqc.daemon.reading.items import MAX_PAYLOAD

_CHUNK = 65536
_WRITE_SECONDS = 20.0
_PUBACK = b"\x40\x02"  # section 3.4; in MQTT 5 too, success needs no reason code
_DISCONNECT = b"\xe0\x00"  # section 3.14 of MQTT 3.1.1 and of MQTT 5


class BufferedClient(Client):
    _incoming = BytesIO()
    _outgoing: bytearray | None = None
    unread = 0  # bytes that `select` no longer sees

    @contextmanager
    def one_write(self) -> Iterator[None]:
        """Send the packets of this block together. Raises OSError if the connection is lost."""
        self._outgoing = outgoing = bytearray()
        try:
            yield
        finally:
            self._outgoing = None
        sock: Any = self.socket()
        while outgoing:
            try:
                del outgoing[: super()._sock_send(outgoing[:_CHUNK])]
            except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
                if not select.select([], [sock], [], _WRITE_SECONDS)[1]:
                    raise TimeoutError("the broker reads nothing") from None

    def write_acknowledgements(self, message_ids: Iterable[int]) -> None:
        """Within `one_write`. paho's `ack` would queue and send each by itself."""
        self.loop_write()  # a packet that paho has begun must be whole first
        self._sock_send(b"".join([_PUBACK + number.to_bytes(2) for number in message_ids]))

    def write_disconnect(self) -> None:
        """Within `one_write`. Unlike paho's `disconnect`, it leaves the socket open."""
        self._sock_send(_DISCONNECT)

    def _sock_recv(self, bufsize: int) -> bytes:
        if not self.unread:
            self._cut_large_message()
            chunk = super()._sock_recv(_CHUNK)
            self._incoming, self.unread = BytesIO(chunk), len(chunk)
        data = self._incoming.read(bufsize)
        self.unread -= len(data)
        return data

    def _cut_large_message(self) -> None:
        """Enough is left for it to be kept as a reject, and acknowledged."""
        packet = self._in_packet["packet"]
        if len(packet) <= MAX_PAYLOAD or self._in_packet["command"] & 0xF0 != PUBLISH:
            return
        # Section 3.3.2: the topic, a packet id above QoS 0, and in MQTT 5 the properties.
        header = 2 + int.from_bytes(packet[:2])
        if self._in_packet["command"] & 0x06:
            header += 2
        if self.protocol == MQTTv5:
            header += sum(VariableByteIntegers.decode(packet[header : header + 4]))  # type: ignore[no-untyped-call]
        del packet[header + MAX_PAYLOAD + 1 :]

    def _sock_send(self, buf: bytes | bytearray) -> int:
        if self._outgoing is None:
            return super()._sock_send(buf)
        self._outgoing += buf
        return len(buf)
