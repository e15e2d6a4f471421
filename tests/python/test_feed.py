"""The change feed."""

import httpx
import pytest

import coverd


class CutFeeds(httpx.HTTPTransport):
    """Breaks each stream off in the middle of its second event."""

    def __init__(self):
        super().__init__()
        self.streams = 0

    def handle_request(self, request):
        response = super().handle_request(request)
        if "follow" not in request.url.params:
            return response
        self.streams += 1
        return httpx.Response(response.status_code, content=self.cut(response))

    def cut(self, response):
        seen = b""
        for byte in (bytes([it]) for chunk in response.iter_raw() for it in chunk):
            seen += byte
            yield byte
            if seen.count(b'"size"') == 2:
                response.close()
                raise httpx.ReadError("reset")


def test_the_feed_starts_at_the_call_and_waits_for_writes(plan):
    feed = plan.changes()
    first = plan.put("points", "p", x=0, y=0)
    assert next(feed) == first
    plan.put("ranges", "line\u2028break", x=20, y=0, pinned=True)
    assert next(feed).added == ["line\u2028break"]


def test_without_following_it_ends(plan):
    after = plan.summary().revision
    answers = [plan.put("points", "p", x=x, y=0) for x in (0, 10)]
    assert list(plan.changes(after, follow=False)) == answers


def test_it_resumes_without_a_gap_or_a_repeat(client, plan):
    link = CutFeeds()
    with coverd.Client(client.url, client.token, transport=link, trust_env=False) as remote:
        feed = remote.instance(plan.name).changes()
        answers = [plan.put("points", "p", x=x, y=0) for x in (0, 10, 0)]
        assert [next(feed) for _ in answers] == answers
        assert link.streams == 3


def test_it_says_when_its_instance_is_gone(client, plan):
    feed = plan.changes()
    plan.put("points", "p", x=0, y=0)
    next(feed)
    client.delete("plan")
    client.create("plan", shape="interval")
    with pytest.raises(coverd.Error, match="history_gone"):
        next(feed)
