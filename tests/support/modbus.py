"""A real Modbus server, pymodbus's, on loopback or behind a pseudo-terminal."""

import asyncio
import os
import select
import socket
import threading
import tty
from contextlib import contextmanager, suppress

from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support.servers import free_port


class ModbusServer:
    """Runs in a thread inside `with`. Change `holding` and `inputs`, by address, at any time.

    Only the addresses given at the start exist. `before_reply(address)` is awaited before each
    answer. `received` has the bytes of each request.
    """

    def __init__(self, holding, inputs=None, *, unit_ids=(1,), rtu=False, serial_port=None):
        self.holding, self.inputs = dict(holding), dict(inputs or {0: 0})
        self.before_reply = None
        self.received = []
        self.port = free_port()
        self.url = f"{'rtu+tcp' if rtu else 'tcp'}://127.0.0.1:{self.port}"
        self._unit_ids, self._rtu, self._serial_port = unit_ids, rtu, serial_port
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._server = None

    def __enter__(self):
        self._thread.start()
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def start(self):
        asyncio.run_coroutine_threadsafe(self._start(), self._loop).result()

    def stop(self):
        asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()

    async def _start(self):
        devices = [SimDevice(n, self._tables(), action=self._on_read) for n in self._unit_ids]
        if self._serial_port:
            options = {"port": self._serial_port, "baudrate": 9600, "ignore_missing_devices": True}
            self._server = ModbusSerialServer(devices, trace_packet=self._trace, **options)
        else:
            self._server = ModbusTcpServer(
                devices,
                framer=FramerType.RTU if self._rtu else FramerType.SOCKET,
                address=("127.0.0.1", self.port),
                trace_packet=self._trace,
            )
        await self._server.serve_forever(background=True)

    async def _stop(self):
        if self._server:
            await self._server.shutdown()
            self._server = None
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()

    def _tables(self):
        bits = [[SimData(0, values=False, datatype=DataType.BITS)] for _ in range(2)]
        words = [
            [SimData(address, values=0, datatype=DataType.REGISTERS) for address in sorted(table)]
            for table in (self.holding, self.inputs)
        ]
        return (*bits, *words)

    async def _on_read(self, function, start, address, _count, registers, _written):
        if self.before_reply and (refusal := await self.before_reply(address)):
            return refusal
        for at, word in (self.inputs if function == 4 else self.holding).copy().items():
            registers[at - start] = word
        return None

    def _trace(self, sending, packet):
        if not sending:
            self.received.append(packet)
        return packet


@contextmanager
def serial_cable():
    """The names of two pseudo-terminals, each of which gets what is written to the other."""
    (near, near_port), (far, far_port) = os.openpty(), os.openpty()
    tty.setraw(near_port), tty.setraw(far_port)
    unplugged = threading.Event()

    def carry():
        while not unplugged.is_set():
            for end in select.select([near, far], [], [], 0.05)[0]:
                os.write(far if end == near else near, os.read(end, 4096))

    thread = threading.Thread(target=carry, daemon=True)
    thread.start()
    try:
        yield os.ttyname(near_port), os.ttyname(far_port)
    finally:
        unplugged.set()
        thread.join()
        for descriptor in (near, near_port, far, far_port):
            os.close(descriptor)


@contextmanager
def faulty_device(behave):
    """The port of a server that runs `behave(connection)`, for faults that no real one shows."""

    def serve(connection):
        with connection, suppress(OSError):
            behave(connection)

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=serve, args=[listener.accept()[0]], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        try:
            yield listener.getsockname()[1]
        finally:
            with suppress(OSError):
                listener.shutdown(socket.SHUT_RDWR)


def hang(connection):
    while connection.recv(1000):
        pass


def babble(connection):
    """Well-formed answers that no one asked for, without end."""
    while True:
        connection.sendall(bytes.fromhex("7777 0000 0005 01 03 02 0063") * 5000)
