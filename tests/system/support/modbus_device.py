"""pymodbus's RTU server at the far end of a cable that can be made noisy, cut or unplugged.

The near end is a pty, linked from the path in the first argument. Each line of input is a Python expression, and is
answered with a line of JSON.
"""
import asyncio
import json
import os
import random
import sys
import termios
import time
import tty

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server.async_io import ModbusSerialServer
from pymodbus.payload import BinaryPayloadBuilder, BinaryPayloadDecoder
from pymodbus.transaction import ModbusRtuFramer
from pymodbus.utilities import computeCRC

UNIT = 17
tables = {name: ModbusSequentialDataBlock(0, [0] * 32) for name in ("hr", "ir", "co", "di")}
noise = random.Random(3)


class Cable:
    def __init__(self, link, far):
        self.link, self.far, self.near = link, far, None
        self.fault = ""
        self.requests = []
        self.lacks, self.busy_for, self.busy_until, self.acknowledges = [], 0, 0, False
        asyncio.get_running_loop().add_reader(far, self.carry_reply)

    def plug(self):
        self.near, self.held = os.openpty()
        tty.setraw(self.held)
        asyncio.get_running_loop().add_reader(self.near, self.carry_request)
        os.symlink(os.ttyname(self.held), self.link)

    def unplug(self):
        asyncio.get_running_loop().remove_reader(self.near)
        os.unlink(self.link)
        os.close(self.near)
        os.close(self.held)
        self.near = None

    def set_fault(self, fault):
        self.fault = fault

    def behave(self, **ways):
        """pymodbus is never busy and has every function, so the cable gives those exceptions in its name."""
        self.__dict__.update(ways)

    def exception(self, function, code):
        frame = bytes([UNIT, function | 0x80, code])
        return frame + computeCRC(frame).to_bytes(2, "big")

    def take_requests(self):
        taken, self.requests = self.requests, []
        return taken

    def two_stop_bits(self):
        return bool(termios.tcgetattr(self.held)[2] & termios.CSTOPB)

    def carry_request(self):
        request = os.read(self.near, 512)
        self.requests.append(request[1:6].hex())
        if self.busy_for:
            self.busy_until, self.busy_for = time.monotonic() + self.busy_for, 0
        if request[1] in self.lacks:
            os.write(self.near, self.exception(request[1], 1))
        elif time.monotonic() < self.busy_until:
            os.write(self.near, self.exception(request[1], 6))
        elif self.fault != "silence":
            os.write(self.far, request)

    def carry_reply(self):
        reply = os.read(self.far, 512)
        if self.acknowledges and reply[1] in (6, 16):
            reply = self.exception(reply[1], 5)
        if self.fault == "noise":
            reply = noise.randbytes(9) + reply[:3] + reply + noise.randbytes(5)
        if self.fault.startswith("damage"):
            reply = reply[:-3] + bytes([reply[-3] ^ 0x10]) + reply[-2:]
            self.fault = "" if self.fault == "damage once" else self.fault
        if self.near is not None:
            os.write(self.near, reply)


def put(table, address, values):
    tables[table].setValues(address, values)


def get(table, address, count):
    return [int(value) for value in tables[table].getValues(address, count)]


def put_as(kind, address, value, word_order):
    """Stores a value such as a "32bit_float" in holding registers, as pymodbus codes it."""
    builder = BinaryPayloadBuilder(byteorder=">", wordorder=word_order)
    getattr(builder, f"add_{kind}")(value)
    put("hr", address, builder.to_registers())


def get_as(kind, address, word_order):
    decoder = BinaryPayloadDecoder.fromRegisters(get("hr", address, 4), byteorder=">", wordorder=word_order)
    return getattr(decoder, f"decode_{kind}")()


async def main():
    far, served = os.openpty()
    context = ModbusServerContext({UNIT: ModbusSlaveContext(zero_mode=True, **tables)}, single=False)
    await ModbusSerialServer(context, ModbusRtuFramer, port=os.ttyname(served), baudrate=115200).start()
    cable = Cable(sys.argv[1], far)
    cable.plug()
    number = 0
    while line := await asyncio.to_thread(sys.stdin.readline):
        number += 1
        print("reply", number, json.dumps(eval(line, {**globals(), "cable": cable})), flush=True)


asyncio.run(main())
