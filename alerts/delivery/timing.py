"""When a channel may be sent to. No I/O and no clock."""

from dataclasses import replace

from labqc.alerts.channels.channel import ChannelError
from labqc.storage.alerting.channels import ChannelState

MAX_BACK_OFF = 30.0
MAX_RETRY_AFTER = 86400.0


def back_off(failures: int) -> float:
    """Seconds to wait after so many failures in a row.

    >>> [back_off(n) for n in (1, 2, 3, 5, 6, 10_000)]
    [1.0, 2.0, 4.0, 16.0, 30.0, 30.0]
    """
    return min(2.0 ** min(failures - 1, 10), MAX_BACK_OFF)


def time_to_wait(state: ChannelState, now: float, gap: float) -> float:
    """For the service's Retry-After, and to keep `gap` after the last message."""
    waits = [0.0, state.not_before - now]
    # A message far in the future means that the clock was set back, which must not hold up alerts.
    if state.last_message is not None and state.last_message - now < gap:
        waits.append(state.last_message + gap - now)
    return max(waits)


def after_attempt(state: ChannelState, now: float, error: ChannelError | None) -> ChannelState:
    if error is None:
        return replace(state, last_message=now, not_before=0.0, failing_since=None, error=None)
    since = now if state.failing_since is None else state.failing_since
    state = replace(state, failing_since=since, error=str(error), not_before=0.0)
    if error.permanent:
        return replace(state, last_message=now)  # some recipients may have got it
    if error.retry_after > 0:
        return replace(state, not_before=now + min(error.retry_after, MAX_RETRY_AFTER))
    return state
