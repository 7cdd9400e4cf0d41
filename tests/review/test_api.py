"""The review through the API."""

import pytest

from tests.review.test_review import REBOOT, REBOOTED, WHOLE, told
from tests.support.sites import SiteFolder
from tests.web.api.client import Api


@pytest.mark.slow
def test_the_api_lists_and_accepts_as_the_command_does(tmp_path):
    site = told(SiteFolder(tmp_path), *REBOOTED)
    api, body = Api(site), {"ids": [REBOOT], "reason": "confirmed", "author": "noc-1"}
    with site.daemon():
        page = api.ok("/review", month="2026-11")
        assert page["entries"] == site.json("review", "--month", "2026-11")
        assert (page["count"], page["in_doubt"]) == (1, [{"currency": "JPY", "amount": str(WHOLE)}])
        assert api.call("/review", contract="nara")[0] == 404
        assert api.call("/review/accept", body=body, token=None)[0] == 401
        for wrong in ({"ids": [REBOOT, "nara/2026-11/x"]}, {"ids": []}, {"reason": " "}):
            assert api.call("/review/accept", body=body | wrong)[0] == 400
        assert api.ok("/review")["count"] == 1
        (entry,) = api.ok("/review/accept", body=body)["entries"]
        assert entry["accepted"]["author"] == "noc-1"
        assert api.ok("/review") == {"count": 0, "entries": [], "in_doubt": [], "problems": []}
        assert api.ok("/review", all="true")["entries"] == [entry]
        assert len(api.ok("/review/accept", body=body)["warnings"]) == 1
