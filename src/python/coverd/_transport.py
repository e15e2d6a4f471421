"""Sends requests, and sends them again where that can do no harm.

A read can always be repeated. A write is repeated only if it is known to have changed nothing: it was never sent, or
the server turned it away. Sent twice, even a put could undo what another client wrote in between.
"""

import random
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path

import httpx

from ._errors import Error
from ._values import to_query

_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
# What a proxy answers when it has lost the server, with or without having passed the request on.
_GATEWAY_STATUSES = (502, 503, 504)
_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 2.0


class Transport:
    def __init__(self, http: httpx.Client, patience: float) -> None:
        self.http = http
        self._patience = patience
        # An address that has never answered is more likely mistyped than restarting, and is not waited for.
        self._has_answered = False

    def send(
        self,
        method: str,
        path: str,
        body: bytes | Path | None = None,
        *,
        query: Mapping[str, object] | None = None,
        headers: Mapping[str, str | None] | None = None,
        silence: float | None = None,
    ) -> httpx.Response:
        """A successful answer. With `silence`, the seconds that may pass without a byte, its body is left to stream."""
        deadline = time.monotonic() + self._patience
        pause = _FIRST_PAUSE
        is_read = method == "GET"
        given = {name: value for name, value in (headers or {}).items() if value is not None}
        while True:
            try:
                response = self._send_once(method, path, body, to_query(query or {}), given, silence)
            except httpx.TransportError as cause:
                is_harmless = is_read or isinstance(cause, _NEVER_SENT)
                error = self._failure(cause, is_harmless)
                may_repeat, asked = is_harmless and self._has_answered, 0.0
            else:
                self._has_answered = True
                if response.is_success:
                    return response
                error = _refusal(response, is_read)
                is_passing = response.status_code in (429, *_GATEWAY_STATUSES)
                may_repeat, asked = is_passing and (is_read or error.code != "outcome_unknown"), _retry_after(response)
            # Chance spreads out the clients that one failure struck together.
            wait = asked + pause * random.uniform(0.5, 1)
            if not may_repeat or time.monotonic() + wait > deadline:
                raise error
            time.sleep(wait)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _send_once(
        self,
        method: str,
        path: str,
        body: bytes | Path | None,
        query: dict[str, str],
        headers: dict[str, str],
        silence: float | None,
    ) -> httpx.Response:
        if isinstance(body, Path):
            with body.open("rb") as file:
                return self.http.request(method, path, content=file, params=query, headers=headers)
        timeout = self.http.timeout if silence is None else silence
        request = self.http.build_request(method, path, content=body, params=query, headers=headers, timeout=timeout)
        response = self.http.send(request, stream=silence is not None)
        if not response.is_success:
            response.read()
        return response

    def _failure(self, cause: httpx.TransportError, is_harmless: bool) -> Error:
        detail = f"no answer came from {self.http.base_url.copy_with(userinfo=b'')} ({cause or type(cause).__name__})"
        error = Error("unreachable", detail) if is_harmless else _outcome_unknown(detail, None)
        error.__cause__ = cause
        return error


def _refusal(response: httpx.Response, is_read: bool) -> Error:
    status = response.status_code
    try:
        problem = response.json()
        if problem["type"].startswith("urn:coverd:"):
            return Error(problem["code"], problem["detail"], status)
    except (ValueError, LookupError, TypeError, AttributeError):
        pass
    detail = f"the answer, {status} {response.reason_phrase}, is not coverd's: {response.text[:200]!r}"
    if status >= 500 and not is_read:
        return _outcome_unknown(detail, status)
    return Error("unexpected_answer", detail, status)


def _outcome_unknown(detail: str, status: int | None) -> Error:
    advice = "the write may or may not have been made; look at the instance, or send it again with if_match"
    return Error("outcome_unknown", f"{detail}; {advice}", status)


def _retry_after(response: httpx.Response) -> float:
    """The seconds that the answer asks the client to wait."""
    header = response.headers.get("retry-after", "0")
    try:
        if header.isdigit():
            return float(header)
        return max(0.0, (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds())
    except (ValueError, TypeError):
        return 0.0
