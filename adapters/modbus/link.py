"""An open line, on which registers are read with pymodbus's frames.

Its clients are not used: they hide why a connection failed, and parse all that a device babbles.
"""

import asyncio
import errno
import logging
import os
import re
import struct
import time
from contextlib import suppress
from typing import NamedTuple, cast

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest
from pymodbus.transport.serialtransport import create_serial_connection

from adapters.errors import ServiceError
from adapters.modbus.line import Line, Pauses
from adapters.modbus.registers import Span, Words, address_hint

# It logs each frame that it skips. We report the fault once, with the device's name.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_REQUESTS = {"holding": ReadHoldingRegistersRequest, "input": ReadInputRegistersRequest}
# Four of the longest frames.
_MOST_BYTES = 1040
# RTU ends a frame by a silence of 3.5 characters of 11 bits, and of at least 1.75 ms.
_GAP_BITS = 38.5
_SHORTEST_GAP_S = 0.00175
# No id below this is another one with its bytes swapped, as some devices return it.
_TRANSACTIONS = 255
_PORT_BUSY = (errno.EAGAIN, errno.EBUSY)
_TAKEN = "have no free connection: a running pdlife daemon or another master may hold it"
_ADDRESS_CURE = "check address, which counts from 0, and table"
_LAST_ABOUT_REGISTERS = 4
_EXCEPTIONS = {
    1: "it has no such table; try the other table",
    2: f"it has no such address; {_ADDRESS_CURE}",
    3: f"it does not take this request; {_ADDRESS_CURE}, and type",
    4: "it has failed; see its own log",
    5: "it is busy",
    6: "it is busy",
    10: "the gateway has no path to that unit; check unit_id",
    11: "the unit behind the gateway does not answer; check unit_id and the wiring",
}


class RefusedError(ServiceError):
    """The device works, and will not give these registers."""


class UnreachableError(ServiceError):
    """The line could not be opened."""


class TurnedAwayError(UnreachableError):
    """The other end refused the connection."""


class ClosedError(ServiceError):
    """The other end closed the connection instead of answering."""


class SilenceError(ServiceError):
    """Nothing at all came in time."""


class UnitError(ServiceError):
    """The line works, and its answer is that the unit is busy or away."""


class Unit(NamedTuple):
    """Whom to ask on a link, and how patiently."""

    unit_id: int
    timeout_s: float
    pauses: Pauses


class Link(asyncio.Protocol):
    """`silences` counts the requests in a row that got nothing, and `answered_s` is when one last
    got an answer. `slowest_s` is the longest that an answer has taken.
    """

    def __init__(self, line: Line, quiet_since_s: float) -> None:
        self.line = line
        self.is_closed = False
        self.silences = 0
        self.slowest_s = 0.0
        self.answered_s = self._opened_s = time.monotonic()
        self._quiet_since_s = quiet_since_s
        self._framer = (FramerRTU if line.rtu else FramerSocket)(DecodePDU(False))
        self._transport: asyncio.Transport | None = None
        self._transaction = 0
        self._received = b""
        self._stirred = asyncio.Event()

    async def open(self, timeout_s: float) -> None:
        """Raises UnreachableError."""
        deadline_s = time.monotonic() + timeout_s
        while True:
            try:
                async with asyncio.timeout(timeout_s):
                    await self._connect()
                break
            except OSError as error:
                # The daemon and `check` each hold a serial port for one poll.
                if error.errno not in _PORT_BUSY or time.monotonic() > deadline_s:
                    raise _not_open(self.line, error) from error
                await asyncio.sleep(0.05)
        self._opened_s = time.monotonic()

    async def read(self, unit: Unit, span: Span) -> Words:
        """The registers' words. This is the only request that is ever sent."""
        gap_s = max(_GAP_BITS / self.line.baud, _SHORTEST_GAP_S) if self.line.rtu else 0.0
        due_s = max(
            self._opened_s + max(gap_s, unit.pauses.connect_s),
            self._quiet_since_s + max(gap_s, unit.pauses.request_s),
        )
        while not self.is_closed and await self._stirs_before(due_s):
            pass
        self._transaction = 0 if self.line.rtu else self._transaction % _TRANSACTIONS + 1
        request = _REQUESTS[span.table](
            dev_id=unit.unit_id,
            transaction_id=self._transaction,
            address=span.address,
            count=span.length,
        )
        reply = await self._exchange(unit, self._framer.buildFrame(request))
        if reply.function_code == request.function_code | 0x80:
            code = reply.exception_code
            cause = _EXCEPTIONS.get(code, "see its manual")
            hint = address_hint(span.address)
            text = f"the device refuses {span} with exception {code}: {cause}"
            if code > _LAST_ABOUT_REGISTERS:
                raise UnitError(text)
            raise RefusedError(f"{text}; {hint}" if hint else text)
        if reply.function_code != request.function_code or len(reply.registers) != span.length:
            raise ServiceError(f"the answer for {span} is that to another request")
        return tuple(reply.registers)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._stirred.set()
        if self.is_closed:
            transport.close()

    def data_received(self, data: bytes) -> None:
        self._received += data[: _MOST_BYTES + 1]
        if len(self._received) > _MOST_BYTES:
            self.close()
        self._stirred.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_closed = True
        self._stirred.set()

    def close(self) -> None:
        self.is_closed = True
        if self._transport:
            self._transport.abort()

    async def _connect(self) -> None:
        line, loop = self.line, asyncio.get_running_loop()
        if line.port is not None:
            await loop.create_connection(lambda: self, line.place, line.port)
            return
        framing = (line.baud, 8, line.parity[0].upper(), line.stop_bits)
        try:
            await create_serial_connection(loop, lambda: self, line.place, *framing, 0)
        except OSError:
            raise
        except Exception as error:  # pyserial passes on what each system's driver raises.
            raise UnreachableError(
                f"the port refuses its settings ({error}); check baud, parity and stop_bits"
            ) from error
        await self._stirred.wait()

    async def _exchange(self, unit: Unit, frame: bytes) -> ModbusPDU:
        asked_s = time.monotonic()
        if len(self._received) <= _MOST_BYTES:  # A flood has closed the line, and is its cause.
            self._received = b""
        if self._transport and not self.is_closed:
            self._transport.write(frame)
        reply = None
        while not (reply or self.is_closed) and await self._stirs_before(asked_s + unit.timeout_s):
            if len(self._received) <= _MOST_BYTES:
                reply = self._reply_in(self._without_echo(frame), unit.unit_id)
        self._quiet_since_s = now_s = time.monotonic()
        if reply is None:
            self.silences += 1
            raise self._failure(self._without_echo(frame), unit)
        self.silences, self.answered_s = 0, now_s
        self.slowest_s = max(self.slowest_s, now_s - asked_s)
        return reply

    async def _stirs_before(self, deadline_s: float) -> bool:
        """Wait until something comes or the line closes. False if the time is already up."""
        if (left_s := deadline_s - time.monotonic()) <= 0:
            return False
        self._stirred.clear()
        alarm = asyncio.get_running_loop().call_later(left_s, self._stirred.set)
        try:
            return await self._stirred.wait()
        finally:
            alarm.cancel()

    def _without_echo(self, frame: bytes) -> bytes:
        """Two-wire adapters may echo what they send, and give zero bytes as the line turns."""
        if not self.line.rtu:
            return self._received.removeprefix(frame)
        return self._received.lstrip(b"\0").removeprefix(frame).lstrip(b"\0")

    def _reply_in(self, received: bytes, unit_id: int) -> ModbusPDU | None:
        """With `unit_id` 0, from any unit."""
        if self.line.rtu:
            # Noise, or the late answer of another unit, may come first.
            start = re.escape(bytes([unit_id])) if unit_id else b"."
            starts = re.finditer(b"(?s)(?=%b[\x03\x04\x83\x84])" % start, received)
            frames = [received[match.start() :] for match in starts]
        else:
            ours = self._transaction.to_bytes(2)
            frames = [ours + received[2:] if received[:2] == ours[::-1] else received]
        for frame in frames:
            with suppress(ModbusException, IndexError, ValueError, struct.error):
                if reply := self._framer.handleFrame(frame, unit_id, self._transaction)[1]:
                    return reply
        return None

    def _failure(self, received: bytes, unit: Unit) -> ServiceError:
        if received:
            return ServiceError(
                f"the device sends bytes that are no answer ({received[:12].hex(' ')} …); "
                f"{self._cause_of(received, unit)}"
            )
        if self.is_closed:
            return ClosedError(f"the line was closed; the device may have restarted, or {_TAKEN}")
        is_serial = self.line.port is None
        settings = "baud, parity and the wiring" if is_serial else "whether it is tcp or rtu+tcp"
        return SilenceError(
            f"no answer within {unit.timeout_s:.3g} s; check unit_id, timeout_s, {settings}"
        )

    def _cause_of(self, received: bytes, unit: Unit) -> str:
        other = self._reply_in(received[:_MOST_BYTES], 0)
        if other and other.dev_id != unit.unit_id:
            return (
                f"they come from unit {other.dev_id}, so check unit_id, and that unit's timeout_s"
            )
        has_tcp_header = received[2:5] == bytes(3)
        if self.line.port is None or (self.line.rtu and not has_tcp_header):
            return "check the serial line's baud, parity and wiring"
        if self.line.rtu:
            return "they are Modbus TCP, so write the url with tcp://"
        if not has_tcp_header:
            return "they are not Modbus TCP, so check the port, or try rtu+tcp://"
        if int.from_bytes(received[:2]) != self._transaction:
            return "they have another request's transaction id, so raise timeout_s"
        return "the frame is damaged"


def _not_open(line: Line, error: OSError) -> UnreachableError:
    if error.errno in _PORT_BUSY:
        return UnreachableError("another program holds the port; a line can have only one master")
    is_system_error = error.errno is not None and error.errno > 0
    cause = os.strerror(error.errno or 0) if is_system_error else str(error) or "no answer"
    if line.port is None:
        return UnreachableError(
            f"cannot open the port: {cause}; check its name, and that this user may use it"
        )
    failure = f"cannot connect: {cause}; check the url, and that the device runs"
    if isinstance(error, ConnectionError):
        return TurnedAwayError(f"{failure}. It may {_TAKEN}")
    return UnreachableError(failure)
