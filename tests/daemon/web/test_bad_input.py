"""Whatever is typed into an address, a form or a body, the answer is never a failure of ours."""

from urllib.parse import quote

from tests.support.labs import DAY
from tests.support.web import Site

NUMBERS = ["-1", "0", "3000000000", "999999999999999999", "9" * 30, "x"]
TIMES = ["0001-01-01", "1901-01-01", "2199-12-31T23:59+23:59", "9999-12-31", "2026-02-30", " "]
FIGURES = ["0", "-1", "nan", "1e400", "1e300", "1e-300", "5 %%", "a\0b"]
TEXTS = ["a\0b", "a\x1fb", " ", "ü" * 3000]
CURSORS = [*NUMBERS, "1e300_999999999_999999999999999999", "0_-99999999999_-1"]

ADDRESSES = {
    "/series/{} /series/{}/set?name=a /incidents/{} /?page={} /limits?page={}": NUMBERS,
    "/series/1?days={} /incidents?before={} /rejects?before={} /audit?before={}": NUMBERS,
    "/audit?series={} /api/v1/results?series={} /api/v1/series/{}/chart": NUMBERS,
    "/api/v1/results?cursor={} /api/v1/waiting?cursor={} /api/v1/series?cursor={}": NUMBERS,
    "/api/v1/series/1/precision?cursor={} /api/v1/series/1/sets?cursor={}": CURSORS,
    "/series/1?from={} /series/1?to={} /audit?from={} /api/v1/gate?control=ash&at={}": TIMES,
    "/?search={} /series/1/set?name={} /enter?control=ash&instrument={} /enter?choice={}": TEXTS,
    "/{} /api/v1/gate?instrument={} /api/v1/series?control={}": TEXTS,
}
ACTIONS = {
    "/incidents/{}/close /silences/{}/end /proposals/{}/approve /series/{}/notes": NUMBERS,
    "/series/{}/proposals /api/v1/results/{}/exclude": NUMBERS,
}
FIELDS = {
    "/results/exclude number /rejects/retry ids": NUMBERS,
    "/series/1/notes time /series/1/proposals from /enter time /api/v1/silences until": TIMES,
    "/series/1/proposals reference /series/1/proposals sigma_i": FIGURES,
    "/series/1/proposals sigma_r /silences hours /enter value": FIGURES,
    "/enter ticket /enter set /enter lot /enter by /enter analyte /silences analyte": TEXTS,
    "/series/1/notes text /silences reason": TEXTS,
}
FORM = {"by": "op-1", "reason": "A test", "text": "A note", "cause": "c", "corrective_action": "a"}
FORM |= {"excluded": "true", "hours": "1", "control": "ash", "value": "10.3"}


def test_no_input_breaks_a_route_or_the_pages_that_show_it_later(tmp_path, database_url):
    with Site(tmp_path, database=database_url) as site:
        for value in (46, 46.2, 45.9, 46.1, 46.3, 49):
            site.lab.measure("copper", value, value + 0.1, after=DAY)
        answers = []

        def post(path, **given):
            if path.startswith("/api"):
                return site.http.post(path, json={"by": "op-1", "reason": "A test"} | given)
            usual = {"by": "op-1"} if path.endswith("proposals") else FORM
            ticket = {"ticket": f"t{len(answers)}"} if path == "/enter" else {}
            return site.http.post(path, data=usual | ticket | given, follow_redirects=True)

        for paths, values in ADDRESSES.items():
            for path in paths.split():
                answers += [site.http.get(path.format(quote(value))) for value in values]
        for paths, values in ACTIONS.items():
            for path in paths.split():
                answers += [post(path.format(value)) for value in values]
        for pairs, values in FIELDS.items():
            for path, name in zip(pairs.split()[::2], pairs.split()[1::2], strict=True):
                for value in values:
                    answers.append(post(path, **{name: value}))
        for path in ("/", "/limits", "/audit", "/silences", "/incidents", "/series/1"):
            answers.append(site.http.get(path))
        answers += [site.http.get(f"/api/v1/series/{number}/chart") for number in (1, 2)]
        assert {200, 400, 404} <= {answer.status_code for answer in answers}
        failed = [
            (a.url.raw_path[:80], a.request.read()[-40:]) for a in answers if a.status_code >= 500
        ]
        assert failed == []
