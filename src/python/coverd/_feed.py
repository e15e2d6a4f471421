"""The change feed, as an iterator that outlasts its connections."""

import json
import time
from collections.abc import Generator, Iterator
from contextlib import closing, suppress

import httpx

from ._answers import Answer, Json, etag_of, parse
from ._transport import Transport

# The server sends a comment every 10 s, so a stream that is silent for this long is dead.
_SILENCE = 35.0
# Keeps a stream that ends at once from being reopened in a busy loop.
_PAUSE = 0.2


def read(transport: Transport, path: str, uid: str, after: int) -> Generator[Answer, None, None]:
    for change in transport.send("GET", path, query={"uid": uid, "after": after}).json()["items"]:
        yield parse(Answer, change, etag_of(uid, change["revision"]))


def follow(transport: Transport, path: str, uid: str, after: int) -> Generator[Answer, None, None]:
    while True:
        stream = transport.send("GET", path, query={"uid": uid, "after": after, "follow": True}, silence=_SILENCE)
        with closing(stream), suppress(httpx.TransportError):
            for change in _events(stream):
                after = change["revision"]
                yield parse(Answer, change, etag_of(uid, after))
        time.sleep(_PAUSE)


def _events(stream: httpx.Response) -> Iterator[Json]:
    """The data of each whole event.

    httpx's own `iter_lines` will not do: it gives a line that was cut short, and it breaks lines at characters such as
    U+2028, which an id may hold.
    """
    rest = b""
    for chunk in stream.iter_bytes():
        *lines, rest = (rest + chunk).split(b"\n")
        yield from (json.loads(line.removeprefix(b"data:")) for line in lines if line.startswith(b"data:"))
