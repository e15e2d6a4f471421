"""A server of one's own, from the binary that comes with the package.

The server stops when its standard input closes. Only this process holds the other end of that pipe, and the system
closes it however the process ends, so no server is ever left behind.
"""

import importlib.metadata
import json
import os
import secrets
import shutil
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO

from ._client import Client
from ._errors import Error

# The server gives requests that are under way 8 s to finish.
_STOP_TIMEOUT = 15.0
# The usual limits protect a server from its many clients. This one has a single client, who owns the machine.
_LIMITS = {"max_body_bytes": 1 << 30, "max_upload_bytes": 4 << 30, "max_items": 1_000_000_000}


def local(folder: str | os.PathLike[str] | None = None, **flags: object) -> Client:
    """Starts a server on loopback, with a token of its own, and returns its client.

    Instances are kept in `folder` if there is one, and else only in memory. Other arguments are flags of
    `coverd serve`, such as `shards=2`. The server stops when the client is closed or no longer used, or Python ends.
    """
    token = secrets.token_hex(24)
    storage = "--in-memory" if folder is None else f"--data-dir={Path(folder).expanduser()}"
    options = [f"--{name.replace('_', '-')}={value}" for name, value in (_LIMITS | flags).items()]
    server = _Server([storage, *options], token)
    try:
        return _LocalClient(server, token)
    except BaseException:
        server.stop()
        raise


class _LocalClient(Client):
    def __init__(self, server: "_Server", token: str) -> None:
        # A proxy that the environment names must not see the token or the data.
        super().__init__(server.wait_for_url(), token, trust_env=False)
        # Instances hold the transport too, so the server lasts as long as any of them.
        self._stop = weakref.finalize(self._transport, server.stop)

    def close(self) -> None:
        """Stops the server."""
        super().close()
        self._stop()


class _Server:
    def __init__(self, flags: list[str], token: str) -> None:
        fixed = ["--listen=127.0.0.1:0", "--stop-with-stdin", "--log-format=json"]
        # Variables that are meant for another server could point this one at its database.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("COVERD_")}
        reading, writing = os.pipe()
        self._lifeline = os.fdopen(writing, "wb", buffering=0)
        self._owner = os.getpid()
        _servers.add(self)
        try:
            self._process = subprocess.Popen(
                [_find_binary(), "serve", *fixed, *flags],
                stdin=reading,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                env=environment | {"COVERD_TOKEN": token},
                # In a group of its own, it is spared the Ctrl-C that interrupts a notebook's cell.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as cause:
            self.let_go()
            raise Error("start_failed", f"the coverd binary could not be run: {cause}") from cause
        finally:
            os.close(reading)

    def wait_for_url(self) -> str:
        """Reads the log until the server has loaded its instances."""
        log = self._process.stderr
        assert log is not None
        url, complaints = "", []
        for line in log:
            try:
                message = json.loads(line)["message"]
            except ValueError:
                complaints.append(line.decode(errors="replace"))
                continue
            if "the viewer is at" in message:
                url = message.split()[-1]
            elif message == "ready":
                threading.Thread(target=_drain, args=[log], name="coverd log", daemon=True).start()
                return url
        log.close()
        cause = "".join(complaints).strip().removeprefix("error: ") or f"it ended with status {self._process.wait()}"
        raise Error("start_failed", f"the local server did not start: {cause}")

    def let_go(self) -> None:
        self._lifeline.close()

    def stop(self) -> None:
        self.let_go()
        if os.getpid() != self._owner:
            return
        try:
            self._process.wait(_STOP_TIMEOUT)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def _drain(log: IO[bytes]) -> None:
    """A full pipe would block the server. This reads below the buffer, whose lock would hold up Python's exit."""
    with log:
        while os.read(log.fileno(), 1 << 16):
            pass


def _find_binary() -> str:
    """The one that `COVERD_BINARY` names, else the one that was installed with this package, else one on the path."""
    if named := os.environ.get("COVERD_BINARY"):
        return named
    name = "coverd.exe" if sys.platform == "win32" else "coverd"
    # `pip install --target` puts it here, and records another place.
    places = [Path(__file__).parents[1] / "bin" / name]
    with suppress(importlib.metadata.PackageNotFoundError):
        places[:0] = [Path(it.locate()) for it in importlib.metadata.files("coverd") or [] if it.name == name]
    if found := next((str(place) for place in places if place.is_file()), shutil.which(name)):
        return found
    raise FileNotFoundError("it is not installed; install the package with pip, or name the binary in COVERD_BINARY")


def _let_all_go() -> None:
    """A forked child, such as a worker of `multiprocessing`, must not keep its parent's servers alive."""
    for server in _servers:
        server.let_go()


_servers: "weakref.WeakSet[_Server]" = weakref.WeakSet()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_let_all_go)
