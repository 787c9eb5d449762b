"""Run the demo, and show in the terminal what labqc says."""

import json
import math
import signal
import time
from collections import Counter
from contextlib import suppress
from queue import Empty

from rich.console import Console

from labqc.daemon.cli.demo.bench import EXAMPLES, LIVE, Bench, Message, example
from labqc.daemon.cli.demo.panel import PANEL, Panel
from labqc.daemon.cli.demo.services import HOST, Services, start_services
from labqc.daemon.config.errors import InputError
from labqc.daemon.reports.cell_text import cell_text

_STYLES = {"action": "bold red", "warning": "yellow", None: "green"}
_QUICK_SETS = 12  # the story is told at a brisk pace; after it the bench slows down


def run_demo(seconds: float | None, port: int | None) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    with suppress(KeyboardInterrupt), start_services(port) as services:
        end = math.inf if seconds is None else time.monotonic() + seconds
        _Demo(console, services, end).play()


class _Demo:
    def __init__(self, console: Console, services: Services, end: float) -> None:
        self._say, self._services, self._end = console.print, services, end
        self._bench, self._panel = Bench(), Panel()
        self._quiet: set[tuple[str, str]] = set()  # past sets, shown only if they signal
        self._awaited: set[tuple[str, str]] = set()
        self._seen: Counter[str] = Counter()

    def play(self) -> None:
        self._say(
            "labqc demo: the real daemon, with a broker and a scratch database.", style="bold"
        )
        self._print_how_to_join()
        self._say(
            "The four examples of ISO 5725-6, clause 6.2, with their dates moved to this month.\n"
            "Only sets that signal are shown. Their retests are simulated.",
            style="bold",
        )
        for control in EXAMPLES:
            self._replay(example(control, time.time()))
        self._replay(list(self._bench.history(time.time())))
        self._say(
            f"\nA simulated ICP-MS, with a dozen elements in the control {PANEL}: three good "
            "weeks, then one bad run.",
            style="bold",
        )
        self._replay(self._panel.history(time.time()))
        self._replay(self._panel.bad_run(time.time()))
        self._say(
            f"\nLive from here, and simulated: {LIVE} gets a bad duplicate, then drifts.\n"
            "Close its incident on the pages, and the bench recalibrates. Ctrl-C ends the demo.",
            style="bold",
        )
        measured = 0
        while time.monotonic() < self._end:
            self._send(self._bench.measure(time.time()))
            measured += 1
            self._listen(0.6 if measured < _QUICK_SETS else 6.0)
            if measured == _QUICK_SETS:
                self._print_how_to_join()
        self._say(f"\n{self._seen['verdicts']} verdicts and {self._seen['alerts']} alerts.")

    def _print_how_to_join(self) -> None:
        url, broker_port = self._services.url, self._services.broker_port
        own = json.dumps({"control": "ash", "value": 10.6})
        self._say(f"\nPages:  {url}/", style="bold cyan")
        self._say(
            "Send a result of your own, with either of:\n"
            f"  mosquitto_pub -h {HOST} -p {broker_port} -q 1 -t lab/results/ash -m '{own}'\n"
            f"  curl -H 'Content-Type: application/json' -d '{own}' {url}/api/v1/results\n"
            f"Commands work too:  labqc status -c {self._services.config}\n"
        )

    def _send(self, message: Message) -> None:
        self._bench.note(message)
        self._services.publish(message)

    def _replay(self, messages: list[Message]) -> None:
        self._awaited = {(message["control"], message["set"]) for message in messages}
        self._quiet |= self._awaited
        for message in messages:
            self._send(message)
        while self._awaited and time.monotonic() < self._end:
            self._listen(0.1)
        self._listen(0.2)

    def _listen(self, seconds: float) -> None:
        until = min(time.monotonic() + seconds, self._end)
        while (left := until - time.monotonic()) > 0:
            if self._services.daemon.poll() is not None:
                raise InputError("the demo's daemon has stopped; its log is above")
            with suppress(Empty):
                heard = self._services.heard.get(timeout=min(left, 0.5))
                if "event" in heard:
                    self._alert(heard)
                else:
                    self._verdict(heard)

    def _verdict(self, verdict: Message) -> None:
        self._seen["verdicts"] += 1
        control, name = verdict["control"], verdict["set"]
        key = control, name
        self._awaited.discard(key)
        for message in self._bench.retest(verdict):
            self._services.publish(message)
        if control == PANEL and key in self._quiet:  # its one alert says it all
            return
        if verdict["signals"] or key not in self._quiet:
            line = f"{control:<8} set {name:<7} {verdict['status']:<10} {verdict['text']}"
            if verdict["signals"]:
                line += f"  [{cell_text(verdict['signals'])}]"
            self._say("  " + cell_text(line), style=_STYLES[verdict["severity"]])

    def _alert(self, alert: Message) -> None:
        self._seen["alerts"] += 1
        raised = alert["event"] in ("opened", "escalated", "reminder")
        style = f"reverse {_STYLES[alert['severity']]}" if raised else "dim"
        self._say(f"ALERT {cell_text(alert['text'])}", style=style)
        if alert["event"] == "closed" and alert["control"] == LIVE:
            self._bench.calibrate()
