"""Starts the server on loopback, and calls it."""

import http.client
import json
import os
import random
import re
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = dict[str, Any]


class Client:
    """One connection. A path without a leading slash is under /v1/instances/."""

    def __init__(self, port: int) -> None:
        self.port = port
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=600)

    def send(self, method: str, path: str, body: bytes | None = None) -> tuple[int, bytes]:
        self.connection.request(method, path if path[0] == "/" else f"/v1/instances/{path}", body)
        response = self.connection.getresponse()
        return response.status, response.read()

    def call(self, method: str, path: str, body: bytes | Json | None = None) -> Json:
        status, answer = self.send(method, path, json.dumps(body).encode() if isinstance(body, dict) else body)
        if status >= 300:
            raise RuntimeError(f"{method} {path}: {answer.decode()}")
        parsed: Json = json.loads(answer or "{}")
        return parsed

    def pipeline(self, requests: list[tuple[str, str, Json | None]]) -> None:
        """Sends requests that must all succeed, in order, without waiting for each answer."""
        with socket.create_connection(("127.0.0.1", self.port)) as connection, connection.makefile("rb") as answers:
            for start in range(0, len(requests), 100):
                burst = [(*it[:2], json.dumps(it[2]) if it[2] else "") for it in requests[start : start + 100]]
                form = "{} /v1/instances/{} HTTP/1.1\r\nContent-Length: {length}\r\n\r\n{}"
                connection.sendall("".join(form.format(*it, length=len(it[2])) for it in burst).encode())
                for _ in burst:
                    status = answers.readline()
                    # The body is one line of JSON.
                    body = next(line for line in answers if line.startswith(b"{"))
                    if b" 200 " not in status:
                        raise RuntimeError(body.decode())

    def churn(self, instance: str, items: list[tuple[str, Json]], shuffler: random.Random) -> None:
        """Deletes and puts back the item at each path, one request each, with a tenth away at a time."""
        order = items.copy()
        shuffler.shuffle(order)
        lag = len(order) // 10
        requests: list[tuple[str, str, Json | None]] = []
        for step in range(len(order) + lag):
            requests += [("DELETE", f"{instance}/{path}", None) for path, _ in order[step : step + 1]]
            if step >= lag:
                path, item = order[step - lag]
                requests.append(("PUT", f"{instance}/{path}", item))
        self.pipeline(requests)


class Server(Client):
    def __init__(self, port: int, process_id: int) -> None:
        super().__init__(port)
        self.process_id = process_id

    def memory(self, field: str = "VmRSS") -> int:
        """Resident bytes now, or with VmHWM, at their peak. It needs Linux."""
        status = Path(f"/proc/{self.process_id}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) * 1024

    def processor_seconds(self) -> float:
        """The processor time that it has used, in all its threads. It needs Linux."""
        fields = Path(f"/proc/{self.process_id}/stat").read_text().rsplit(")", 1)[1].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextmanager
def serve(folder: str | None = None, *flags: str) -> Iterator[Server]:
    """A server that is ready, in memory unless it is given a folder."""
    storage = ["--data-dir", folder] if folder else ["--in-memory"]
    command = [os.environ["COVERD_BINARY"], "serve", "--listen", "127.0.0.1:0", "--header-timeout", "3600"]
    with tempfile.NamedTemporaryFile() as log, subprocess.Popen([*command, *storage, *flags], stderr=log) as process:
        try:
            while not (found := re.search(r"127.0.0.1:(\d+)[\s\S]*ready", Path(log.name).read_text())):
                if process.poll() is not None:
                    raise RuntimeError(Path(log.name).read_text())
                time.sleep(0.005)
            yield Server(int(found[1]), process.pid)
        finally:
            process.terminate()


@dataclass
class Load:
    rate: float
    latency_99: str


def wrk(server: Server, path: str, connections: int, seconds: int, script: str = "") -> Load:
    """Requests a second. `script` is Lua that makes the requests."""
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as file:
        file.write(script)
        file.flush()
        flags = ["--latency", "-t1", f"-c{connections}", f"-d{seconds}s", "-s", file.name]
        output = subprocess.check_output(["wrk", *flags, f"http://127.0.0.1:{server.port}{path}"], text=True)
    if "Non-2xx" in output or "Socket errors" in output:
        raise RuntimeError(output)
    return Load(float(output.split("Requests/sec:")[1].split()[0]), output.split(" 99%")[1].split()[0])


def moves(instance: str, points: int, ranges: int, extent: float) -> str:
    """A script for wrk whose every request moves a random point or range to a random place."""
    return f"""
    request = function()
      local side, count = "points", {points}
      if {ranges} > 0 and math.random() < 0.5 then side, count = "ranges", {ranges} end
      local body = string.format('{{"x":%.6f,"y":%.6f}}', math.random() * {extent}, math.random() * {extent})
      return "PUT /v1/instances/{instance}/" .. side .. "/" .. math.random(0, count - 1)
        .. " HTTP/1.1\\r\\nHost: localhost\\r\\nContent-Length: " .. #body .. "\\r\\n\\r\\n" .. body
    end"""
