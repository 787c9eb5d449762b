"""The thread of a wired source: it keeps its port open, and serves its connections in turn."""

import logging
import os
import selectors
import socket
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import dataclass, field

from labqc.daemon.config.sources import LinesSource, WiredSource
from labqc.daemon.lab.lab import Lab
from labqc.daemon.reading.analysers.results import refusal
from labqc.daemon.reading.items import own_fault
from labqc.daemon.sources.polling import SourceLostError, report_source
from labqc.daemon.sources.wired import ports
from labqc.daemon.sources.wired.dialogues import Dialogue, new_dialogue
from labqc.daemon.sources.wired.inbox import Inbox
from labqc.storage.errors import StorageError, UnavailableError

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 16
IDLE_SECONDS = 30.0  # within a message; it is E1381's time-out for a receiver
_TICK = 0.2
_RETRY_SECONDS = 1.0  # for the port, and for the database
_READ = 2**16
_NOISE = 20  # bytes
_MOST_STRANGERS = 100  # that are named in the log


def run(lab: Lab, name: str, stop: threading.Event) -> None:
    source = lab.config.sources.get(name)
    if isinstance(source, WiredSource):
        _Server(lab, name, source).run(stop)
    stop.wait()  # a reload has taken it away


@dataclass(eq=False)
class _Peer:
    port: ports.Port
    dialogue: Dialogue
    heard: float = field(default_factory=time.monotonic)  # or when it connected
    has_spoken: bool = False
    understood: bool = False  # it has been answered
    noise: int = 0  # bytes until then

    @property
    def steady(self) -> bool:
        """A serial server that is busy takes a connection, and ends it at once."""
        return self.has_spoken or time.monotonic() - self.heard >= _RETRY_SECONDS


class _Server:
    def __init__(self, lab: Lab, name: str, source: WiredSource) -> None:
        self._lab, self._name, self._source = lab, name, source
        self._inbox = Inbox(lab, name, source)
        self._selector = selectors.DefaultSelector()
        self._listener: socket.socket | None = None
        self._peers: list[_Peer] = []
        self._strangers: set[str] = set()
        self._next_try = 0.0
        self._up_at = time.monotonic()  # when it was last known to be up
        self._cause = f"nothing is connected to {source.link}"  # of its being down
        self._lost: bool | None = None  # unknown: an earlier run may have left the fault raised

    def run(self, stop: threading.Event) -> None:
        try:
            while not stop.is_set():
                if time.monotonic() >= self._next_try:
                    self._open()
                    self._inbox.store()
                    self._next_try = time.monotonic() + _RETRY_SECONDS
                self._serve()
                self._report()
        finally:
            self._close()

    def _open(self) -> None:
        source = self._source
        try:
            if source.listen and self._listener is None:
                self._listener = ports.listen(source.listen)
                self._selector.register(self._listener, selectors.EVENT_READ)
                self._cause = f"nothing is connected to {source.link}"
                log.info("source %s listens on %s", self._name, source.link)
            elif not source.listen and not self._peers:
                peer = self._admit(ports.open_port(source))
                if (
                    source.serial
                    and isinstance(source, LinesSource)
                    and ports.is_sending(peer.port)
                ):
                    peer.dialogue.give_up()
        except SourceLostError as error:
            self._cause = str(error)

    def _serve(self) -> None:
        # Before the reading, which may wait long for the database while more bytes come.
        idle_since = time.monotonic() - IDLE_SECONDS
        for key, _ in self._selector.select(_TICK):
            if key.data is None:
                self._accept()
            elif key.data in self._peers:
                self._hear(key.data)
        for peer in self._peers:
            if peer.dialogue.in_message and peer.heard < idle_since:
                log.warning("source %s: the rest of a message has not come", self._name)
                peer.dialogue.give_up()

    def _accept(self) -> None:
        assert self._listener is not None
        try:
            connection, (host, *_) = self._listener.accept()
        except OSError:  # it has gone again, or this process has no descriptor left
            time.sleep(_TICK)
            return
        if not self._source.allows(host):
            if host not in self._strangers and len(self._strangers) < _MOST_STRANGERS:
                self._strangers.add(host)
                log.warning("source %s refused %s, which is not in allow", self._name, host)
            connection.close()
            return
        if len(self._peers) >= MAX_CONNECTIONS:
            # Some senders connect anew and never close. They must not lock themselves out.
            log.warning("source %s has %d connections; one is closed", self._name, MAX_CONNECTIONS)
            idlest = min(self._peers, key=lambda p: (p.dialogue.in_message, p.has_spoken, p.heard))
            self._drop(idlest, "it was idle")
        try:
            self._admit(ports.prepared(connection))
        except OSError:
            connection.close()

    def _admit(self, port: ports.Port) -> _Peer:
        peer = _Peer(port, new_dialogue(self._source, self._inbox))
        self._selector.register(port, selectors.EVENT_READ, peer)
        self._peers.append(peer)
        return peer

    def _hear(self, peer: _Peer) -> None:
        try:
            data = os.read(peer.port.fileno(), _READ)
            if not data:
                self._drop(peer, "it was closed at the other end")
                return
            peer.has_spoken = True
            for answer in peer.dialogue.receive(data):
                peer.understood = True
                _write(peer.port, answer)
            peer.heard = time.monotonic()
            self._note_noise(peer, data)
        except BlockingIOError:
            pass
        except OSError as error:
            self._drop(peer, error.strerror or str(error))
        except StorageError:
            raise
        except Exception as error:  # one sender's message must not end the daemon
            self._own_fault(error)
            peer.dialogue = new_dialogue(self._source, self._inbox)
            self._drop(peer, own_fault(error))

    def _note_noise(self, peer: _Peer, data: bytes) -> None:
        """Once for each connection. A wrong protocol or baud rate would otherwise show nowhere."""
        if peer.understood or peer.dialogue.in_message or isinstance(self._source, LinesSource):
            return
        before, peer.noise = peer.noise, peer.noise + len(data.strip(b"\0"))
        if before < _NOISE <= peer.noise:
            log.warning(
                "source %s gets bytes but no message; "
                "check the sender's protocol, framing and baud",
                self._name,
            )

    def _own_fault(self, error: Exception) -> None:
        """Without the error's text, which may quote a patient's record."""
        where = "".join(traceback.format_tb(error.__traceback__))
        log.error("source %s failed with %s:\n%s", self._name, type(error).__name__, where)
        self._inbox.add([refusal(own_fault(error), self._source.link)])

    def _drop(self, peer: _Peer, cause: str) -> None:
        self._peers.remove(peer)
        self._selector.unregister(peer.port)
        with suppress(OSError):
            peer.port.close()
        self._cause = f"the connection on {self._source.link} has ended: {cause}"
        try:
            peer.dialogue.give_up()
        except StorageError:
            raise
        except Exception as error:
            self._own_fault(error)

    def _report(self) -> None:
        source, now = self._source, time.monotonic()
        up = any(peer.steady for peer in self._peers)
        if up or (self._listener is not None and not source.stays_connected):
            self._up_at, lost = now, False
        elif not self._peers and now - self._up_at >= source.alert_after:
            lost = True
        else:
            return
        if lost != self._lost:
            with suppress(UnavailableError):
                report_source(self._lab, self._name, self._cause if lost else None)
                self._lost = lost

    def _close(self) -> None:
        if self._listener is not None:
            self._listener.close()
        for peer in list(self._peers):
            self._drop(peer, "labqc is stopping")
        self._selector.close()
        if not self._inbox.store():
            log.warning("source %s holds %d results in memory only", self._name, len(self._inbox))
        if self._name not in self._lab.config.sources:
            with suppress(UnavailableError):
                report_source(self._lab, self._name, None)


def _write(port: ports.Port, answer: bytes) -> None:
    """In one write, since some senders read only once. Raises OSError."""
    with suppress(BlockingIOError):
        if os.write(port.fileno(), answer) == len(answer):
            return
    raise OSError("the other end reads no answers")
