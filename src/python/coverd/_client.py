"""A server, and the instances on it."""

import os
from pathlib import Path
from typing import Any, Self

import httpx

from ._answers import Description, parse_description
from ._instance import Instance
from ._transport import Transport
from ._values import to_json, to_path

_CONNECT_TIMEOUT = 10.0


class Client:
    """A connection to a server, or to any node of several. Threads may share it.

    A request that fails for a passing reason is tried again for up to `patience` seconds, if that is safe. `timeout` is
    how long an answer may take. Other arguments, such as `verify` or `proxy`, go to `httpx.Client`.
    """

    def __init__(
        self,
        url: str = "http://localhost:7420",
        token: str | None = None,
        *,
        patience: float = 30.0,
        timeout: float = 600.0,
        **http_options: Any,
    ) -> None:
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        self.token = token
        limits = httpx.Timeout(timeout, connect=min(timeout, _CONNECT_TIMEOUT))
        http = httpx.Client(base_url=self.url, timeout=limits, **http_options)
        if token is not None:
            http.headers["authorization"] = f"Bearer {token.strip()}"
        self._transport = Transport(http, patience)

    def create(self, name: str, /, *, shape: str, **settings: object) -> Instance:
        """Creates an instance with settings such as `space`, `radius` and `budget`.

        If it exists with the same settings, it is returned with the items that it holds.
        """
        given = {setting: value for setting, value in settings.items() if value is not None}
        return self._open(self._transport.send("PUT", _path(name), to_json({"shape": shape, **given})))

    def instance(self, name: str, /) -> Instance:
        """An instance that exists."""
        return self._open(self._transport.send("GET", _path(name)))

    def instances(self) -> list[Description]:
        """Describes every instance."""
        return [parse_description(it) for it in self._transport.send("GET", "/v1/instances").json()["items"]]

    def restore(self, name: str, snapshot: str | os.PathLike[str], /) -> Instance:
        """Creates an instance from a file that `Instance.save` wrote."""
        return self._open(self._transport.send("PUT", f"{_path(name)}/snapshot", Path(snapshot).expanduser()))

    def delete(self, name: str, /, *, if_match: str | None = None) -> None:
        """Deletes an instance with all that it holds."""
        self._transport.send("DELETE", _path(name), headers={"if-match": if_match})

    def close(self) -> None:
        """Closes the connections."""
        self._transport.http.close()

    def _open(self, response: httpx.Response) -> Instance:
        description = parse_description(response.json())
        return Instance(self._transport, _path(description.name), description)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<coverd.Client of {self._transport.http.base_url.copy_with(userinfo=b'')}>"


def _path(name: str) -> str:
    return f"/v1/instances{to_path(name)}"
