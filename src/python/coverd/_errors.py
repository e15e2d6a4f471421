"""What goes wrong, and what the server remarks on."""


class Error(Exception):
    """A request failed. A write has then changed nothing, unless `code` is `outcome_unknown`.

    `code` is stable, and `detail` says what to do. `status` is the HTTP status, if there was an answer. Beside the
    server's codes there are `unreachable`, `unexpected_answer` (from a proxy, say) and `start_failed`.
    """

    def __init__(self, code: str, detail: str, status: int | None = None) -> None:
        super().__init__(code, detail, status)
        self.code = code
        self.detail = detail
        self.status = status

    def __str__(self) -> str:
        return f"{self.detail} [{self.code}]"


class Note(UserWarning):
    """What the server had to assume about an upload, or passed over."""
