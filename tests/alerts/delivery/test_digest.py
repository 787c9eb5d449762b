from labqc.rules.signals import Severity
from tests.support.couriers import LINK, alert, message

WARNING = {"severity": Severity.WARNING}


def test_a_digest_puts_the_worst_first_and_keeps_each_incident_together():
    digest = message(
        alert("action that is over", incident=1, control="ash"),
        alert("warning", incident=2, control="gold", **WARNING),
        alert("warning that grows", incident=3, **WARNING),
        alert("withdrawn", incident=1, control="ash", event="withdrawn"),
        alert("now an action", incident=3, event="escalated"),
        alert("broker lost", incident=4, control=None, **WARNING),
    )
    assert digest.text().splitlines() == [
        "6 alerts: 2 actions, 3 warnings, 1 update",
        "By control: nickel (2), gold (1), no control (1), ash (2)",
        "• warning that grows",
        "• now an action",
        "• warning",
        "• broker lost",
        "• action that is over",
        "• withdrawn",
        f"{LINK}/incidents",
    ]


def test_a_digest_of_one_incident_links_to_it():
    assert message(alert(incident=5), alert(incident=5)).link == f"{LINK}/incidents/5"


def test_controls_beyond_the_first_dozen_are_counted_together():
    digest = message(*(alert(control=f"c{n % 20}") for n in range(60)))
    assert digest.summary[1].endswith("c11 (3), 8 other controls (24)")


def test_the_chart_is_that_of_the_worst_alert():
    alerts = alert(series=1, **WARNING), alert(series=2)
    assert message(*alerts, picture=lambda about: b"%d" % about.series).picture() == b"2"
