"""Records what a released binary stores and answers, for tests/service/promises.rs to hold later releases to.

    python3 tests/promises/record.py BINARY DATABASE_URL tests/fixtures/release-N

DATABASE_URL names an empty PostgreSQL database, and `pg_dump` must be on the path. Run it once for each release that
adds to the API or the stored format. A folder that it has written never changes.
"""

import gzip
import http.client
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from conversation import Request, conversation, every_kind

LISTS = ["", "/points", "/ranges", "/solution", "/uncovered", "/assignment", "/certificate"]
HEADERS = ["content-type", "etag", "link"]


@contextmanager
def serve(binary: str, *flags: str) -> Iterator[http.client.HTTPConnection]:
    """Ends in a kill, so that what is stored is what a crash leaves."""
    command = [binary, "serve", "--listen", "127.0.0.1:0", *flags]
    with tempfile.NamedTemporaryFile() as log, subprocess.Popen(command, stderr=log) as process:
        try:
            while not (found := re.search(r"127.0.0.1:(\d+)[\s\S]*ready", Path(log.name).read_text())):
                if process.poll() is not None:
                    raise RuntimeError(Path(log.name).read_text())
                time.sleep(0.01)
            yield http.client.HTTPConnection("127.0.0.1", int(found[1]))
        finally:
            process.kill()


def exchange(server: http.client.HTTPConnection, request: Request) -> dict[str, Any]:
    path = request.path if request.path[0] == "/" else f"/v1/instances/{request.path}"
    body = request.body if isinstance(request.body, str) else json.dumps(request.body)
    server.request(request.method, path, body.encode(), request.headers)
    response = server.getresponse()
    headers = {name: response.headers[name] for name in HEADERS if name in response.headers}
    sent = {"method": request.method, "path": path, "headers": request.headers, "body": body}
    return {"request": sent, "status": response.status, "headers": headers, "body": response.read().decode()}


def call(server: http.client.HTTPConnection, method: str, path: str, body: Any = "") -> str:
    answer = exchange(server, Request(method, path, body))
    if answer["status"] >= 300:
        raise RuntimeError(answer)
    return str(answer["body"])


def random_item(settings: dict[str, Any], side: str, draw: random.Random) -> dict[str, Any]:
    x, y, shape = round(draw.uniform(0, 8), 2), round(draw.uniform(0, 8), 2), settings["shape"]
    item: dict[str, Any] = {"x": x, "y": y}
    if shape == "interval":
        item = {"x": x} if side == "points" else {"lo": x, "hi": round(x + 0.2 + y / 8, 2)}
        if settings.get("space") == "time":
            item = {name: f"2026-03-{1 + int(at):02}T{int(at % 1 * 24):02}:30:00+02:00" for name, at in item.items()}
    elif shape == "quadrant":
        item["y"] = round(x + y / 8, 2)
        if side == "ranges" and "opens" not in settings:
            item["opens"] = draw.choice(["nw", "se"])
    elif side == "ranges" and shape == "rectangle":
        item = {"x_min": x, "y_min": y, "x_max": x + draw.randint(1, 3), "y_max": y + draw.randint(1, 3)}
    elif side == "ranges" and shape == "disk" and draw.random() < 0.3:
        item["radius"] = settings["radius"] * 1.5
    is_candidate = (side == "ranges") == (settings["problem"] == "cover")
    if is_candidate and settings["engine"] == "repair" and shape not in ("interval", "quadrant"):
        item |= {"cost": draw.choice([1, 2, 0.75]), "pinned": draw.random() < 0.1}
    return item


def fill(server: http.client.HTTPConnection) -> dict[str, Any]:
    """Gives an instance of every kind a history, and returns what each list then holds."""
    draw, reads = random.Random(1), {}
    for name, settings in every_kind().items():
        call(server, "PUT", name, settings)
        candidates, demands = ("ranges", "points") if settings["problem"] == "cover" else ("points", "ranges")
        for side in candidates, demands:
            items = [{"id": f"{side[0]}é {row}"} | random_item(settings, side, draw) for row in range(24)]
            call(server, "POST", f"{name}/{side}", items)
        for side in [demands] if settings["engine"] == "local" else [candidates, demands]:
            call(server, "DELETE", f"{name}/{side}/{side[0]}%C3%A9%203")
            call(server, "PUT", f"{name}/{side}/=late", random_item(settings, side, draw))
        if settings["engine"] == "repair":
            call(server, "POST", f"{name}/optimize", {"seconds": 1})
        if settings["shape"] == "rectangle":
            call(server, "PATCH", name, {"effort": "high"})
        # The paper's engines store their items alone.
        for path in LISTS if settings["engine"] == "repair" else [*LISTS[:3], "/uncovered"]:
            reads[name + path] = json.loads(call(server, "GET", name + path))
    return reads


def record_flags(binary: str) -> dict[str, list[dict[str, str]]]:
    """Each command's flags, with their variables and defaults."""
    commands = {}
    for command in "serve", "health":
        text = subprocess.check_output([binary, command, "--help"], text=True, env={})
        flags = []
        for name, rest in re.findall(r"^ +(--[a-z-]+)(.*?)(?=^ +-|\Z)", text, re.MULTILINE | re.DOTALL):
            facts = dict(re.findall(r"\[(env|default): ([^\]= ]+)=?\]", rest))
            flags.append({"flag": name} | facts)
        commands[command] = flags
    return commands


def main() -> None:
    binary, database, folder = sys.argv[1], sys.argv[2], Path(sys.argv[3])

    def save(name: str, content: bytes | dict[str, Any]) -> None:
        data = content if isinstance(content, bytes) else json.dumps(content).encode()
        (folder / f"{name}.gz").write_bytes(gzip.compress(data, mtime=0))

    with tempfile.TemporaryDirectory() as data:
        with serve(binary, "--data-dir", data) as server:
            save("sqlite.json", fill(server))
            save("snapshots.json", {name: call(server, "GET", f"{name}/snapshot") for name in every_kind()})
        for name in "coverd.db", "coverd.db-wal":
            save(name, (Path(data) / name).read_bytes())
    with serve(binary, "--database-url", database) as server:
        save("postgres.json", fill(server))
    save("postgres.sql", subprocess.check_output(["pg_dump", "--no-owner", database]))
    with serve(binary, "--in-memory") as server:
        lines = [json.dumps(exchange(server, request)) + "\n" for request in conversation()]
        save("requests.ndjson", "".join(lines).encode())
    (folder / "flags.json").write_text(json.dumps(record_flags(binary), indent=1) + "\n")


if __name__ == "__main__":
    main()
