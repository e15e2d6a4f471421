"""Kills a server at random moments while every kind of instance is written to, and checks what each restart finds.

No answered write may be lost, an unanswered one must be all there or not at all, and no revision may fall. A kill
leaves the system's file cache whole, so this says nothing of a loss of power.
"""

import argparse
import http.client
import json
import os
import random
import signal
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from service import Client, Json, serve

# ("point", id), ("range", id), ("link", point, range) or ("setting", name), and what is stored there.
State = dict[tuple[str, ...], Json]

DISKS: Json = {"shape": "disk", "radius": 1}
# The settings, and how many ids each side has. The last is large enough for its uploads to be errands.
KINDS: dict[str, tuple[Json, int]] = {
    "budget": (DISKS | {"budget": 10}, 150),
    "target": ({"shape": "square", "side": 2, "target": 0.5}, 150),
    "need": (DISKS | {"need": 2}, 150),
    "polygons": ({"shape": "polygon"}, 150),
    "table": ({"shape": "table", "radius": 5}, 40),
    "anywhere": (DISKS | {"candidates": "anywhere"}, 150),
    "intervals": ({"shape": "interval"}, 150),
    "quadrants": ({"shape": "quadrant"}, 150),
    "background": (DISKS | {"effort": "background"}, 300),
    "large": ({"shape": "square", "side": 2, "effort": "low"}, 4500),
}
# The settings that are patched, and the values that they take.
PATCHES: dict[str, tuple[str, list[float]]] = {
    "budget": ("budget", [5, 10, 20]),
    "target": ("target", [0.3, 0.5, 0.9]),
    "table": ("radius", [2, 5, 8]),
}
# What a snapshot's line has beside the item.
MARKS = {"id", "point", "range", "multiplicity", "certificate_weight"}
FIGURES = ["size", "cost", "lower_bound", "upper_bound", "uncovered", "served_weight"]


@dataclass
class Write:
    method: str
    path: str
    body: Json | bytes | None
    after: State


def applied(state: State, ops: list[Json]) -> State:
    after, has_links = state.copy(), ("setting", "radius") in state
    for op in ops:
        verb, noun = op["op"].split("_")
        key = (noun, op["point"], op["range"]) if noun == "link" else (noun, op["id"])
        if verb == "put":
            after[key] = {name: value for name, value in op.items() if name not in MARKS and name != "op"}
            if noun == "link":
                after.setdefault(("point", op["point"]), {"weight": 1})
                after.setdefault(("range", op["range"]), {"cost": 1, "pinned": False})
        elif after.pop(key, None) is not None and noun != "link" and has_links:
            end = 1 if noun == "point" else 2
            after = {it: value for it, value in after.items() if it[0] != "link" or it[end] != op["id"]}
    return after


class Writes:
    """Makes random writes for one kind of instance. Items spell out every field, as a snapshot does."""

    def __init__(self, name: str, seed: int) -> None:
        self.name, self.draw = name, random.Random(f"{name} {seed}")
        self.settings, self.ids = KINDS[name]

    def item(self, noun: str) -> Json:
        draw, shape = self.draw, self.settings["shape"]
        x, y = (round(draw.random() * self.ids**0.5, 3) for _ in range(2))
        item: Json = {} if shape == "table" else {"x": x} if shape == "interval" else {"x": x, "y": y}
        if noun == "point":
            item |= {"weight": draw.randint(0, 9)} | ({"need": draw.randint(1, 3)} if "need" in self.settings else {})
        else:
            if shape == "interval":
                item = {"lo": x, "hi": x + 1}
            elif shape == "polygon":
                item = {"geometry": {"type": "Polygon", "coordinates": [[[x, y], [x + 3, y], [x, y + 3], [x, y]]]}}
            elif shape == "quadrant":
                item["opens"] = draw.choice(["ne", "nw", "se", "sw"])
            elif shape == "disk":
                item["radius"] = draw.choice([1, 1.5])
            item |= {"cost": draw.choice([1, 2, 2.5]), "pinned": "candidates" in self.settings}
        # The long ones fill the log, so that kills also fall on checkpoints.
        if draw.random() < 0.2:
            item["properties"] = {"beds": draw.randrange(100), "name": "Ynys Môn" * draw.choice([1, 1, 200])}
        return item

    def op(self, noun: str, verb: str) -> Json:
        first, second = (str(self.draw.randrange(self.ids)) for _ in range(2))
        if noun == "link":
            distance = {"distance": self.draw.randrange(40) / 4} if verb == "put" else {}
            return {"op": f"{verb}_link", "point": first, "range": second} | distance
        # Pins all over would leave no site to place.
        first = first[-1] if noun == "range" and "candidates" in self.settings else first
        return {"op": f"{verb}_{noun}", "id": first} | (self.item(noun) if verb == "put" else {})

    def next(self, state: State) -> Write:
        draw = self.draw
        nouns = ["point", "range"] + ["link"] * (6 if self.name == "table" else 0)
        noun, form = draw.choice(nouns), draw.random()
        if form < 0.05 and self.name in PATCHES:
            setting, values = PATCHES[self.name]
            patch = {setting: draw.choice([it for it in values if it != state["setting", setting][setting]])}
            return Write("PATCH", "", patch, state | {("setting", setting): patch})
        if form < 0.15:
            return self.upload(state, noun)
        if form < 0.5:
            ops = [self.op(draw.choice(nouns), draw.choice(["put", "put", "delete"])) for _ in range(20)]
            return Write("POST", "/batch", {"ops": ops}, applied(state, ops))
        op = self.op(noun, "put")
        key = (noun, *(op[name] for name in ["id", "point", "range"] if name in op))
        path = f"/{noun}s/{'/'.join(key[1:])}"
        if key in state and form < 0.7:
            return Write("DELETE", path, None, applied(state, [op | {"op": f"delete_{noun}"}]))
        after = applied(state, [op])
        return Write("PUT", path, after[key], after)

    def upload(self, state: State, noun: str) -> Write:
        """It replaces the whole side, or all links."""
        ends = ["point", "range"] if noun == "link" else ["id"]
        ops = (self.op(noun, "put") for _ in range(self.ids))
        puts = {(noun, *(op[end] for end in ends)): op for op in ops}
        gone = [key for key in state if key[0] == noun and key not in puts]
        deletes = [{"op": f"delete_{noun}"} | dict(zip(ends, key[1:], strict=True)) for key in gone]
        rows = [{name: value for name, value in op.items() if name != "op"} for op in puts.values()]
        after = applied(state, [*deletes, *puts.values()])
        return Write("POST", f"/{noun}s?replace=true", json.dumps(rows).encode(), after)


class Model:
    """What one instance must hold. It has one writer, so at most one write is ever unanswered."""

    def __init__(self, client: Client, name: str, seed: int) -> None:
        self.name, self.writes = name, Writes(name, seed)
        self.answer = client.call("PUT", name, KINDS[name][0])
        self.state, self.chosen = self.read(client)[1:]
        self.unanswered: State | None = None
        self.counts: Counter[str] = Counter()

    def write_until(self, port: int, killed: threading.Event) -> None:
        client = Client(port)
        while not killed.is_set():
            write = self.writes.next(self.state)
            try:
                answer = client.call(write.method, self.name + write.path, write.body)
            except (OSError, http.client.HTTPException):
                if not killed.is_set():
                    raise
                self.unanswered = write.after
                break
            self.require(answer["revision"] > self.answer["revision"], "a write did not raise the revision")
            self.state, self.answer = write.after, answer
            if self.chosen is None or answer.get("added") is None:
                self.chosen = None
            else:
                self.chosen = self.chosen - set(answer["removed"]) | set(answer["added"])
            self.counts["answered"] += 1
        client.connection.close()

    def read(self, client: Client) -> tuple[int, State, set[str] | None]:
        """The revision, what was written, and the solution."""
        status, snapshot = client.send("GET", f"{self.name}/snapshot")
        self.require(status == 200, snapshot[:500].decode(errors="replace"))
        header, *lines = json.loads(b"[%s]" % b",".join(snapshot.splitlines()))
        state: State = {}
        if self.name in PATCHES:
            setting = PATCHES[self.name][0]
            state["setting", setting] = {setting: header["settings"][setting]}
        for at, line in enumerate(lines):
            noun = "point" if at < header["points"] else "range"
            is_placed = self.name == "anywhere" and noun == "range" and not line["pinned"]
            if not is_placed and "cut" not in line:
                key = (noun, line["id"]) if "id" in line else ("link", line["point"], line["range"])
                state[key] = {name: value for name, value in line.items() if name not in MARKS}
        return header["revision"], state, {line["id"] for line in lines if "multiplicity" in line}

    def check(self, client: Client) -> None:
        revision, state, chosen = self.read(client)
        summary, risen = client.call("GET", f"{self.name}/size"), revision - self.answer["revision"]
        self.require(risen >= 0, f"the revision fell by {-risen}")
        # The search makes revisions of its own. Elsewhere the revision alone says which state it must be.
        is_searching = self.name == "background"
        is_stored = risen > 0 and self.unanswered is not None and (state == self.unanswered or not is_searching)
        expected = self.unanswered if is_stored and self.unanswered is not None else self.state
        for key in state.keys() | expected.keys() if state != expected else []:
            self.require(state.get(key) == expected.get(key), f"{key} is {state.get(key)}, not {expected.get(key)}")
        if not is_searching:
            self.require(risen == is_stored, f"the revision rose by {risen}")
            if not is_stored:
                self.require(self.chosen in (None, chosen), "the solution is not the one that was answered")
                for name in FIGURES:
                    self.require(summary[name] == self.answer[name], f"{summary} was {self.answer}")
        if self.unanswered is not None:
            self.counts["unanswered and stored" if is_stored else "unanswered and absent"] += 1
        self.state, self.chosen, self.answer, self.unanswered = state, chosen, summary, None

    def require(self, holds: bool, fault: str) -> None:
        if not holds:
            raise RuntimeError(f"{self.name}, after revision {self.answer['revision']}: {fault}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=0.5, help="the longest that writes go on before a kill")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    draw, start = random.Random(options.seed), time.monotonic()
    models: list[Model] = []
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(len(KINDS)) as writers:
        for kills in range(options.kills + 1):
            with serve(folder) as server:
                models = models or [Model(server, name, options.seed) for name in KINDS]
                for model in models:
                    model.check(server)
                if kills == options.kills:
                    break
                killed = threading.Event()
                running = [writers.submit(model.write_until, server.port, killed) for model in models]
                try:
                    time.sleep(draw.uniform(0, options.seconds))
                finally:
                    killed.set()
                os.kill(server.process_id, signal.SIGKILL)
                for writer in running:
                    writer.result()
    for model in models:
        print(f"{model.name:>10}: {', '.join(f'{count} {what}' for what, count in sorted(model.counts.items()))}")
        model.require(model.counts["answered"] > 0, "no write was answered, so nothing was checked")
    print(f"{options.kills} kills in {time.monotonic() - start:.0f} s, and no answered write was lost.")


if __name__ == "__main__":
    main()
