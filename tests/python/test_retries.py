"""What is sent again, and what is not. A faulty link lies between the client and the real server."""

import socket
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import httpx
import pytest

import coverd


class FaultyLink(httpx.HTTPTransport):
    """Meets each request with the next of its faults, and passes it on once there are none."""

    def __init__(self):
        super().__init__()
        self.faults = []

    def handle_request(self, request):
        fault = self.faults.pop(0) if self.faults else None
        if fault is None:
            return super().handle_request(request)
        if fault == "lost answer":
            super().handle_request(request).read()
            raise httpx.ReadError("reset")
        request.read()
        if fault == "refused connection":
            raise httpx.ConnectError("refused")
        return fault


def problem(code, retry_after="1"):
    body = {"type": f"urn:coverd:problem:{code}", "code": code, "detail": "later"}
    return httpx.Response(503, json=body, headers={"retry-after": retry_after})


@pytest.fixture
def link():
    return FaultyLink()


@pytest.fixture
def remote(client, plan, link):
    with coverd.Client(client.url, client.token, transport=link, trust_env=False) as remote:
        yield remote.instance(plan.name)


@pytest.fixture
def pauses(monkeypatch):
    """Time passes only by sleeping, and at once."""
    pauses: list[float] = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    monkeypatch.setattr(time, "monotonic", lambda: sum(pauses))
    return pauses


def test_a_read_is_repeated_after_any_passing_fault(remote, link, pauses):
    link.faults = ["lost answer", "refused connection", problem("starting"), httpx.Response(502)]
    assert remote.describe().ranges == 2
    assert len(pauses) == 4


def test_a_write_that_changed_nothing_is_repeated_whole(remote, link, pauses, tmp_path):
    (tmp_path / "points.csv").write_text("x,y\n0,0\n10,0\n")
    link.faults = ["refused connection", problem("overloaded"), problem("changing_owner"), httpx.Response(429)]
    assert remote.upload("points", tmp_path / "points.csv").written == 2
    assert (remote.describe().points, len(pauses)) == (2, 4)


@pytest.mark.parametrize(
    ("fault", "points"), [("lost answer", 1), (problem("outcome_unknown"), 0), (httpx.Response(504), 0)]
)
def test_a_write_that_may_have_been_made_is_not_repeated(remote, link, pauses, fault, points):
    link.faults = [fault]
    with pytest.raises(coverd.Error) as caught:
        remote.upload("points", [{"x": 0, "y": 0}])
    assert (caught.value.code, remote.describe().points, pauses) == ("outcome_unknown", points, [])


def test_retry_after_is_honoured_as_seconds_and_as_a_date(remote, link, pauses):
    date = format_datetime(datetime.now(UTC) + timedelta(seconds=20), usegmt=True)
    link.faults = [problem("overloaded", "7"), problem("overloaded", date)]
    remote.summary()
    assert 7 <= pauses[0] < 8 and 10 < pauses[1] < 21


def test_patience_runs_out(remote, link, pauses):
    link.faults = [problem("storage_unavailable") for _ in range(100)]
    with pytest.raises(coverd.Error, match="storage_unavailable"):
        remote.summary()
    assert 25 < sum(pauses) <= 30


def test_a_refusal_is_not_repeated(remote, pauses):
    with pytest.raises(coverd.Error, match="item_not_found"):
        remote.get("points", "absent")
    assert pauses == []


def test_an_address_that_never_answered_is_not_waited_for(pauses):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(coverd.Error, match="unreachable"):
            coverd.Client(f"127.0.0.1:{closed.getsockname()[1]}", trust_env=False).instances()
    assert pauses == []
