"""Make one message of the alerts that wait for a channel."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from datetime import tzinfo
from hashlib import sha256

from labqc.alerts.alert import Alert
from labqc.alerts.channels.message import Line, Message, Tone, clip, one_line
from labqc.rules.signals import Severity

_WORST_FIRST: tuple[Tone, ...] = ("action", "warning", "update")
_ENDINGS = ("resolved", "closed", "withdrawn")
# So that the counts fit the smallest chat message, however long the names grow when escaped.
_MAX_CONTROLS, _MAX_NAME = 12, 40
_MAX_LINE = 500


def compose(
    alerts: Sequence[Alert],
    now: float,
    link_base: str,
    zone: tzinfo,
    picture: Callable[[Alert], bytes | None],
) -> Message:
    """`alerts` are oldest first. A single one stands alone; more become a digest."""
    base = link_base.rstrip("/")
    ordered = _worst_first(alerts)

    def line(alert: Alert) -> Line:
        text = one_line(alert.text)
        link = f"{base}/" if alert.incident is None else f"{base}/incidents/{alert.incident}"
        return Line(alert, _tone(alert), clip(text, _MAX_LINE) if len(alerts) > 1 else text, link)

    def chart() -> bytes | None:
        # A group's incident has no one series, but it has a set.
        return None if ordered[0].series is None and not ordered[0].set else picture(ordered[0])

    lines = tuple(map(line, ordered))
    if len(lines) == 1:
        return Message(
            id=alerts[0].id, time=now, zone=zone, lines=lines, link=lines[0].link, picture=chart
        )
    same_link = len({line.link for line in lines}) == 1
    return Message(
        id=sha256(" ".join(alert.id for alert in alerts).encode()).hexdigest(),
        time=now,
        zone=zone,
        lines=lines,
        link=lines[0].link if same_link else f"{base}/incidents",
        picture=chart,
        summary=(_by_tone(lines), _by_control(lines)),
    )


def _tone(alert: Alert) -> Tone:
    if alert.event in (*_ENDINGS, "acknowledged", "report", "test"):
        return "update"
    return "action" if alert.severity is Severity.ACTION else "warning"


def _worst_first(alerts: Sequence[Alert]) -> list[Alert]:
    """An incident's alerts stay together and in order. One that is already over comes last."""
    by_incident: defaultdict[int | str, list[Alert]] = defaultdict(list)
    for alert in alerts:
        by_incident[alert.incident or alert.id].append(alert)

    def rank(group: list[Alert]) -> tuple[bool, int]:
        is_over = group[-1].event in _ENDINGS
        worst_tone = min(_WORST_FIRST.index(_tone(alert)) for alert in group)
        return is_over, worst_tone

    ordered = []
    for group in sorted(by_incident.values(), key=rank):
        ordered.extend(group)
    return ordered


def _by_tone(lines: Sequence[Line]) -> str:
    counts = Counter(line.tone for line in lines)
    parts = (_counted(counts[tone], tone) for tone in _WORST_FIRST if counts[tone])
    return f"{len(lines)} alerts: {', '.join(parts)}"


def _by_control(lines: Sequence[Line]) -> str:
    """In the order of the lines, so the controls that are named are those that are worst off."""
    counts = list(Counter(line.alert.control or "no control" for line in lines).items())
    parts = [f"{clip(one_line(name), _MAX_NAME)} ({n})" for name, n in counts[:_MAX_CONTROLS]]
    if others := counts[_MAX_CONTROLS:]:
        parts.append(f"{_counted(len(others), 'other control')} ({sum(n for _, n in others)})")
    return f"By control: {', '.join(parts)}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
