"""Writing lines to InfluxDB, and what each of its answers means for them."""

import json
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import urllib3

from adapters.destinations import http_client
from adapters.destinations.clients import Refusal
from adapters.destinations.http_client import Answer
from adapters.destinations.line_protocol import stored_tag
from adapters.errors import ServiceError
from adapters.quantities.timestamps import format_time
from adapters.urls import origin_of, trusting

_CONTENT_TYPE = "text/plain; charset=utf-8"
# All versions also answer 400 for faults of the whole request, some of them passing, such as a
# full WAL. So a line is blamed only in words that are known to be about lines.
_TOO_OLD = r"(beyond|outside)( of)?( the)? retention"
_CONFLICT = r"(field type|schema) conflict|invalid column type"
_UNPARSED = r"(unable|failed) to parse ('|line)|line protocol (pars|failed)|parsing failed for"
_BLAMES_LINES = re.compile(f"partial write|{_TOO_OLD}|{_CONFLICT}|{_UNPARSED}")
# 3.x calls it a partial write when it is at its limit of databases, tables or columns.
_AT_A_LIMIT = "would exceed"
_MINDS_NO_LINES = re.compile(r"write was empty|requires points")
_TOO_LARGE = 413
_PASSING = (408, 429, 502, 503, 504)
# A delete that fails inside the server is tried for this long. All later points wait for it.
_DELETE_PATIENCE_S = 600.0
_WILL_NOT_DELETE = re.compile(r"not (supported|implemented|authorized|found)|unsupported", re.I)
# The first that matches the status and the reason of an answer gives its cure.
_CURES = {
    r"^40[13]": "check {login} in [influxdb], and the right to write",
    r"Authorization header": 'give the token alone in [influxdb], without "Bearer" or "Token"',
    r"(database|db|bucket)( or rp)? name": "correct its name in [influxdb]; 3.x takes no dot",
    r"retention policy": "create it, or correct retention_policy in [influxdb]",
    _AT_A_LIMIT: "raise that limit, or delete what is not needed",
    r"^404": "create the {place}",
    r"^429|^5|\bwal\b": "it is overloaded or out of order",
    r"": "check url in [influxdb], and the server's log",
}
_DROPPED = re.compile(r"dropped=(\d+)$")
_LONGEST_REASON = 400


class Influx(ABC):
    """Writing a point again is harmless, so whatever is in doubt is sent again."""

    _login_keys: str
    _place_keys: str

    def __init__(self, url: str, secret: str | None) -> None:
        self._server = f"InfluxDB at {origin_of(url)}"
        self._secret = secret
        self._deletes_fail_since_s: float | None = None

    @abstractmethod
    def _post(self, body: bytes) -> Answer:
        """One request to the write endpoint."""

    @abstractmethod
    def _delete(self, measurement: str, tag: str, first_ns: int, last_ns: int) -> Answer:
        """One request to delete an asset's points, both times included."""

    @abstractmethod
    def close(self) -> None:
        """Close the connections."""

    def write(self, lines: Sequence[bytes]) -> list[Refusal]:
        """Store the lines, and give those that the server blames.

        Raises ServiceError if all of them must be kept for another try.
        """
        # A conflict meets all the points of a measurement, so halves of one kind are soon settled.
        return self._write(sorted(lines, key=lambda line: line.partition(b",")[0])) if lines else []

    def _write(self, lines: Sequence[bytes]) -> list[Refusal]:
        answer, reason = self._ask(self._post, b"\n".join(lines))
        if _taken(answer):
            return []
        if not _blames_lines(answer, reason):
            raise self._failure(answer, reason)
        dropped = _DROPPED.search(reason)
        if len(lines) == 1 or (dropped and int(dropped[1]) == len(lines)):
            return [_refusal(line, reason) for line in lines]
        half = len(lines) // 2
        return self._write(lines[:half]) + self._write(lines[half:])

    def erase(
        self, measurement: str, asset: str, first_ns: int, last_ns: int, anew: bytes | None = None
    ) -> str | None:
        """Delete an asset's points between two times. Gives the reason if the server will not."""
        answer, reason = self._ask(self._delete, measurement, stored_tag(asset), first_ns, last_ns)
        if answer.status in _PASSING:
            raise self._failure(answer, reason)
        # 1.x answers 200 with the error inside.
        if 200 <= answer.status < 300 and '"error"' not in answer.text:
            self._deletes_fail_since_s = None
            return None
        # A server that refuses writes too may well delete once that is cured.
        self.check()
        if answer.status in (200, 500) and not _WILL_NOT_DELETE.search(reason):
            self._deletes_fail_since_s = self._deletes_fail_since_s or time.monotonic()
            if time.monotonic() - self._deletes_fail_since_s < _DELETE_PATIENCE_S:
                raise self._failure(answer, reason)
        return reason[:_LONGEST_REASON]

    def check(self) -> str:
        """Try a write of no lines. Some versions refuse that, once all else is in order."""
        answer, reason = self._ask(self._post, b"")
        if not (_taken(answer) or (answer.status == 400 and _MINDS_NO_LINES.search(reason))):
            raise self._failure(answer, reason)
        return f"{self._server} finds no fault with an empty write; no point was tried"

    def _ask(self, request: Callable[..., Answer], *arguments: object) -> tuple[Answer, str]:
        """The answer, and its status and reason on one line."""
        with http_client.reaching(self._server):
            answer = request(*arguments)
        text = _error_in(answer.text) or "no reason"
        text = text.replace(self._secret, "***") if self._secret else text
        return answer, f"{answer.status} {' '.join(text.split())}"

    def _failure(self, answer: Answer, reason: str) -> ServiceError:
        cure = next(cure for sign, cure in _CURES.items() if re.search(sign, reason))
        return http_client.refused(
            f"{self._server} answered {reason[:_LONGEST_REASON]}; "
            + cure.format(login=self._login_keys, place=self._place_keys),
            answer,
        )


def _taken(answer: Answer) -> bool:
    """A wrong path may lead to a web page, which answers 200 and stores nothing."""
    return 200 <= answer.status < 300 and not answer.text


def _blames_lines(answer: Answer, reason: str) -> bool:
    if answer.status == 500:
        # Early versions of 2.x report dropped points so.
        return bool(_DROPPED.search(reason))
    if answer.status in (400, 422):
        return bool(_BLAMES_LINES.search(reason)) and _AT_A_LIMIT not in reason
    return answer.status == _TOO_LARGE


def _error_in(text: str) -> str:
    """3.x gives what is wrong with each line apart from the error; the first will do."""
    try:
        body = json.loads(text)
        error, about = str(body.get("error") or body["message"]), body.get("data")
        about = about[0] if about and isinstance(about, list) else about
        return f"{error}: {about['error_message']}" if about else error
    except (ValueError, AttributeError, KeyError, TypeError):
        return text


def _refusal(line: bytes, reason: str) -> Refusal:
    reason = reason[:_LONGEST_REASON]
    if re.search(_TOO_OLD, reason):
        return Refusal(line, reason, "lengthen the retention if they are wanted", too_old=True)
    if re.search(_CONFLICT, reason):
        cure = "drop the measurement in which that field has another type, or use another database"
        return Refusal(line, reason, cure)
    return Refusal(line, reason, "cure what the server names")


def _quoted(text: str, quote: str) -> str:
    return quote + text.replace("\\", "\\\\").replace(quote, "\\" + quote) + quote


class Influx1(Influx):
    """The `/write` endpoint of 1.x, which influxdb-client does not speak."""

    _login_keys = "username and password"
    _place_keys = "database, or correct database and url in [influxdb]"

    def __init__(
        self,
        url: str,
        *,
        database: str,
        retention_policy: str | None,
        username: str | None,
        password: str | None,
        ca_file: Path | None,
    ) -> None:
        super().__init__(url, password)
        query = {"db": database} | ({"rp": retention_policy} if retention_policy else {})
        self._write_path = f"/write?{urlencode(query)}"
        self._database, headers = database, {"Content-Type": _CONTENT_TYPE}
        if username:
            login = f"{username}:{password}".encode().decode("latin-1")
            headers |= urllib3.make_headers(basic_auth=login)
        self._connections = http_client.Connections(url, self._server, ca_file, headers)

    def erase(
        self, measurement: str, asset: str, first_ns: int, last_ns: int, anew: bytes | None = None
    ) -> str | None:
        """The last point is replaced first: 1.6 hides other series when one loses all points."""
        if anew and first_ns < last_ns:
            super().erase(measurement, asset, last_ns, last_ns)
            self.write([anew])
            last_ns -= 1
        return super().erase(measurement, asset, first_ns, last_ns)

    def _post(self, body: bytes) -> Answer:
        return self._connections.request("POST", self._write_path, body)

    def _delete(self, measurement: str, tag: str, first_ns: int, last_ns: int) -> Answer:
        asset = _quoted(tag, "'")
        where = f"asset = {asset} AND time >= {first_ns} AND time <= {last_ns}"
        query = urlencode({"db": self._database, "q": f"DELETE FROM {measurement} WHERE {where}"})
        return self._connections.request("POST", f"/query?{query}", b"")

    def close(self) -> None:
        self._connections.close()


class Influx2(Influx):
    """The `/api/v2/write` endpoint of 2.x and 3.x, through influxdb-client."""

    _login_keys = "token"
    _place_keys = "bucket, or correct org and bucket in [influxdb]; for 1.x give database instead"

    def __init__(
        self, url: str, *, org: str | None, bucket: str, token: str | None, ca_file: Path | None
    ) -> None:
        from influxdb_client.client.influxdb_client import InfluxDBClient
        from influxdb_client.service.delete_service import DeleteService
        from influxdb_client.service.write_service import WriteService

        super().__init__(url, token)
        # 3.x ignores the organisation, but the client insists on one.
        self._place = {"org": org or "-", "bucket": bucket}
        self._client = InfluxDBClient(
            url,
            http_client.checked_token(token) or "",
            timeout=http_client.TIMEOUT_S * 1000,
            ssl_context=trusting(ca_file),
        )
        # The client's own writers hide the answer, and the batching one only logs its failures.
        self._writing: Any = WriteService(self._client.api_client)  # type: ignore[no-untyped-call]
        self._deleting: Any = DeleteService(self._client.api_client)  # type: ignore[no-untyped-call]

    def _post(self, body: bytes) -> Answer:
        write = self._writing.post_write
        return self._call(write, body=body, precision="ns", content_type=_CONTENT_TYPE)

    def _delete(self, measurement: str, tag: str, first_ns: int, last_ns: int) -> Answer:
        asset = _quoted(tag, '"')
        request = {
            "start": format_time(first_ns),
            "stop": format_time(last_ns),
            "predicate": f'_measurement="{measurement}" AND asset={asset}',
        }
        return self._call(self._deleting.post_delete, delete_predicate_request=request)

    def _call(self, endpoint: Callable[..., Any], **arguments: object) -> Answer:
        from influxdb_client.rest import ApiException

        try:
            response = endpoint(**self._place, **arguments, _preload_content=False)
        except ApiException as error:
            if not error.status:
                raise http_client.tls_failure(self._server, error.reason) from None
            response = error.response
        return http_client.answer_of(response, response.data)

    def close(self) -> None:
        self._client.api_client.rest_client.pool_manager.clear()
