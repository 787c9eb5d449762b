"""systemd's notify protocol."""

import os
import socket
from contextlib import suppress


def notify(*assignments: str) -> None:
    """Tell systemd, if it started this process."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
        sock.setblocking(False)
        if address.startswith("@"):  # a socket in the abstract namespace
            address = "\0" + address.removeprefix("@")
        sock.sendto("\n".join(assignments).encode(), address)
