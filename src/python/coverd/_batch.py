"""Several puts and deletes as one write."""

from collections.abc import Callable
from types import TracebackType
from typing import Self

from ._answers import Answer, Id, Json, Side


class Batch:
    """Gathers puts and deletes, and sends them as one write when its `with` block ends without an error."""

    answer: Answer
    """The server's answer, once the block has ended."""

    def __init__(self, send: Callable[[list[Json]], Answer]) -> None:
        self._send = send
        self._ops: list[Json] = []

    def put(self, side: Side, id: Id, /, **fields: object) -> None:
        """Inserts an item, or replaces it whole."""
        self._add({**fields, "op": f"put_{side.removesuffix('s')}", "id": str(id)})

    def delete(self, side: Side, id: Id, /) -> None:
        """Deletes an item. One that is absent is only counted, in the answer's `missing`."""
        self._add({"op": f"delete_{side.removesuffix('s')}", "id": str(id)})

    def put_link(self, point: Id, range: Id, distance: float | None = None) -> None:
        """Inserts or replaces a link of a table."""
        link = {} if distance is None else {"distance": distance}
        self._add({"op": "put_link", "point": str(point), "range": str(range), **link})

    def delete_link(self, point: Id, range: Id) -> None:
        """Deletes a link of a table."""
        self._add({"op": "delete_link", "point": str(point), "range": str(range)})

    def _add(self, op: Json) -> None:
        if hasattr(self, "answer"):
            raise RuntimeError("this batch has been sent; start another")
        self._ops.append(op)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if error is None:
            self.answer = self._send(self._ops)
