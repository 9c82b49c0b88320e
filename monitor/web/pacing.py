"""Holds back readers who would take the processor from ingestion."""

import asyncio
import time

from starlette.types import ASGIApp, Receive, Scope, Send

_SHARE = 0.2
_BURST_S = 1.0
_LONGEST_WAIT_S = 4.0


class Allowance:
    """The time that reading may still take: a burst, and then a share of the time that passes."""

    def __init__(self, now_s: float) -> None:
        self._left_s = _BURST_S
        self._readers = 0
        self._counted_to_s = now_s

    def wait_s(self, now_s: float) -> float:
        """How long a reader who comes now has to wait."""
        self._count(now_s)
        return max(0.0, -self._left_s / _SHARE)

    def change_readers(self, by: int, now_s: float) -> None:
        """Note that a reader has begun (1) or ended (-1)."""
        self._count(now_s)
        self._readers += by

    def _count(self, now_s: float) -> None:
        gain_s = (now_s - self._counted_to_s) * (_SHARE - bool(self._readers))
        self._left_s = min(_BURST_S, max(-_LONGEST_WAIT_S * _SHARE, self._left_s + gain_s))
        self._counted_to_s = now_s


def paced(app: ASGIApp) -> ASGIApp:
    """`app`, with its reading of the store paced. Changes, probes and files never wait."""
    allowance = Allowance(time.monotonic())

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["method"] != "GET" or not scope["path"].startswith("/api/"):
            await app(scope, receive, send)
            return
        await asyncio.sleep(allowance.wait_s(time.monotonic()))
        allowance.change_readers(1, time.monotonic())
        try:
            await app(scope, receive, send)
        finally:
            allowance.change_readers(-1, time.monotonic())

    return answer
