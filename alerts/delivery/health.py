"""A failing channel is a fault, which the other channels are told of."""

from dataclasses import replace

from labqc.alerts.faults import clear_fault, raise_fault
from labqc.alerts.ledger import Ledger
from labqc.storage.alerting.channels import ChannelState, save_channel_state

CHANNEL_FAILING = "channel.failing"
FAULT_AFTER = 300.0


def failing_for_long(state: ChannelState, now: float) -> bool:
    return state.failing_since is not None and now - state.failing_since >= FAULT_AFTER


def save_health(
    ledger: Ledger, state: ChannelState, *, refused: bool = False, over: str = "works again"
) -> None:
    """Save the state, and raise or clear its fault. A channel that `refused` is one at once."""
    name = state.channel
    if state.faulted and state.failing_since is None:
        clear_fault(ledger, CHANNEL_FAILING, name, f"channel {name} {over}.")
        state = replace(state, faulted=False)
    elif not state.faulted and (refused or failing_for_long(state, ledger.now)):
        advice = "Mend it, then run labqc alerts resend" if refused else "Its alerts are kept"
        text = f"channel {name} is failing ({state.error}). {advice}."
        raise_fault(ledger, CHANNEL_FAILING, name, text, but=name)
        state = replace(state, faulted=True)
    save_channel_state(ledger.tx, state)
