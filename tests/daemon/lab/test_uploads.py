"""Files that wait for their confirmation."""

import pytest

from labqc.daemon.config.errors import InputError, NotFoundError
from labqc.daemon.lab.actions import uploads
from tests.support.labs import DAY

ASH = "[controls.ash]\nreference = 10\nsigma_i = 0.1\n"
FILE = b"control,time,value\nash,2026-03-02 09:00,10.1\nash,2026-03-02 09:30,10.2\n"


def test_the_preview_tells_of_results_that_came_live_and_is_kept_for_a_day(make_lab, monkeypatch):
    lab = make_lab(ASH)
    lab.measure("ash", "10.1", set=None)
    lab.now += DAY
    upload = uploads.hand_in(lab, "C:\\exports\\day.csv", FILE, None)
    found = uploads.preview(lab, upload)
    assert (upload.name, len(found.new), found.twins) == ("day.csv", 2, 1)
    assert uploads.confirm(lab, upload.ticket, "op-1", live=False).stored == 1

    lab.now += DAY + 1
    later = uploads.hand_in(lab, "day.csv", FILE, None)
    with pytest.raises(NotFoundError):
        uploads.find_upload(lab, upload.ticket)
    monkeypatch.setattr(uploads, "MAX_RESULTS", 1)
    with pytest.raises(InputError, match="over 1 results"):
        uploads.confirm(lab, later.ticket, "op-1", live=True)
