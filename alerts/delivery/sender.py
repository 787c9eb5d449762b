"""The one way to a channel: within a deadline, and with no secret in what comes back."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import TypeVar

from labqc.alerts.channels.channel import BaseChannelSettings, Channel, ChannelError, SlowToConfirm
from labqc.alerts.channels.message import Message, clip, one_line
from labqc.alerts.channels.secrets import redact

log = logging.getLogger(__name__)

DEADLINE = 25.0  # for a whole send, of which the picture may take a third
_MAX_ANSWER = 240

T = TypeVar("T")


class Sender:
    def __init__(self, settings: BaseChannelSettings, deadline: float = DEADLINE) -> None:
        self.settings = settings
        self._sending = _TimedCalls(deadline)
        self._drawing = _TimedCalls(deadline / 3)
        self._channel: Channel | None = None
        self._last_picture: bytes | None = None
        self._last_picture_alert = ""

    def send(self, message: Message, may_wait: Callable[[], bool] = lambda: True) -> str:
        """The channel's answer, or a `ChannelError`; nothing else is raised.

        Past the deadline, `may_wait` is asked each second while only a confirmation is missing.
        """
        guarded = replace(message, picture=lambda: self._picture(message))
        try:
            channel = self.open()

            def patient() -> bool:
                handed_over = isinstance(channel, SlowToConfirm) and channel.has_handed_over()
                return handed_over and may_wait()

            return self._safe_to_show(self._sending.run(lambda: channel.send(guarded), patient))
        except ChannelError as error:
            failure = ChannelError(
                self._safe_to_show(str(error)),
                permanent=error.permanent,
                retry_after=error.retry_after,
                suspect=error.suspect,
            )
        except TimeoutError as error:
            self.close()
            failure = ChannelError(self._safe_to_show(str(error)))
        except Exception as error:  # whatever a library raises, the daemon must go on judging
            failure = ChannelError(
                self._safe_to_show(f"{type(error).__name__}: {error}"), suspect=True
            )
        raise failure  # out here, it is not chained to an error that holds the URL

    def open(self) -> Channel:
        self._channel = self._channel or self.settings.open()
        return self._channel

    def close(self) -> None:
        channel, self._channel = self._channel, None
        if channel is not None:
            channel.close()

    def _picture(self, message: Message) -> bytes | None:
        """Drawn once, however often the message is tried. Without it, the message still goes."""
        alert_id = message.lines[0].alert.id
        if self._last_picture is None or self._last_picture_alert != alert_id:
            try:
                picture = self._drawing.run(message.picture)
            except Exception as error:
                log.warning("an alert goes without its chart: %r", error)
                picture = None
            self._last_picture = picture or None
            self._last_picture_alert = alert_id
        return self._last_picture

    def _safe_to_show(self, text: str) -> str:
        return clip(one_line(redact(text, self.settings.secrets())), _MAX_ANSWER)


class _TimedCalls:
    """Runs a call in a thread that can be left behind. Time-outs on a socket are not enough: they
    start again with each byte, and do not cover looking up a name."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._late: threading.Thread | None = None

    def run(self, call: Callable[[], T], patient: Callable[[], bool] = lambda: False) -> T:
        # One at a time: threads must not pile up, nor an old message overtake a newer one.
        if self._late is not None and self._late.is_alive():
            raise TimeoutError("the last attempt still hangs")
        outcome: Future[T] = Future()

        def attempt() -> None:
            try:
                outcome.set_result(call())
            except Exception as error:
                outcome.set_exception(error)

        thread = threading.Thread(target=attempt, name="timed call", daemon=True)
        thread.start()
        thread.join(self._seconds)
        while not outcome.done() and patient():
            thread.join(1)
        if not outcome.done():
            self._late = thread
            raise TimeoutError(f"not done within {self._seconds:.3g} s")
        return outcome.result()
