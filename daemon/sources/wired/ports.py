"""Sockets and serial ports, opened so that each is a file descriptor that never blocks."""

import errno
import os
import select
import socket
import termios
from typing import Protocol

from labqc.daemon.config.links import Address, LinkSettings
from labqc.daemon.sources.polling import SourceLostError

_CONNECT_SECONDS = 5.0
# A peer that is switched off, or whose cable is pulled, is noticed in about a minute.
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 60_000}
_QUIET_SECONDS = 0.2  # longer than the gap between two characters of a line


class Port(Protocol):
    def fileno(self) -> int: ...

    def close(self) -> None: ...


class InUseError(SourceLostError):
    """Another program has the port, or a running labqc."""


def listen(address: Address) -> socket.socket:
    """Raises SourceLostError."""
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        listener = socket.create_server(address, family=family)
    except (OSError, TypeError) as error:
        raise _lost(f"cannot listen on {address}", error) from None
    listener.setblocking(False)
    return listener


def open_port(link: LinkSettings) -> Port:
    """Of a source that does not listen. Raises SourceLostError."""
    if link.connect is None:
        return _open_serial(link)
    try:
        return prepared(socket.create_connection(link.connect, _CONNECT_SECONDS))
    except (OSError, UnicodeError) as error:
        raise _lost(f"cannot connect to {link.connect}", error) from None


def prepared(connection: socket.socket) -> socket.socket:
    connection.setblocking(False)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in _KEEPALIVE.items():
        if hasattr(socket, option):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
    return connection


def is_sending(port: Port) -> bool:
    """Of a serial port that was just opened. If so, the start of that line may be lost."""
    poll = select.poll()
    poll.register(port, select.POLLIN)
    return bool(poll.poll(1000 * _QUIET_SECONDS))


def _open_serial(link: LinkSettings) -> Port:
    try:
        import serial
    except ImportError:
        raise SourceLostError("a serial port needs pyserial: install labqc[serial]") from None
    try:
        return serial.Serial(
            str(link.serial),
            baudrate=link.baud,
            bytesize=link.bits,
            parity=link.parity[0].upper(),
            stopbits=link.stop_bits,
            xonxoff=link.handshake == "xonxoff",
            rtscts=link.handshake == "rtscts",
            timeout=0,
            exclusive=True,  # two readers would each get some of the bytes
        )
    except (OSError, ValueError, termios.error) as error:
        raise _lost(f"cannot open {link.serial}", error) from None


def _lost(what: str, error: Exception) -> SourceLostError:
    number = getattr(error, "errno", None)
    if number in (errno.EADDRINUSE, errno.EBUSY, errno.EWOULDBLOCK):
        return InUseError(f"{what}: it is in use")
    return SourceLostError(f"{what}: {os.strerror(number) if number and number > 0 else error}")
