"""Runs the Python code that asyncua.ts sends, one JSON line at a time."""

import ast
import asyncio
import dataclasses
import datetime
import enum
import inspect
import json
import math
import sys
import textwrap
import traceback

from asyncua import Client, Node, Server, ua, uamethod


class Collector:
    """A subscription handler that keeps what it is told."""

    def __init__(self):
        self.values, self.events, self.statuses = [], [], []

    def datachange_notification(self, node, value, data):
        self.values.append(value)

    def event_notification(self, event):
        self.events.append(event)

    def status_change_notification(self, status):
        self.statuses.append(status.Status)


async def until(condition, seconds=60):
    """Waits until a function returns something true, and returns that."""
    async with asyncio.timeout(seconds):
        while not (answer := condition()):
            await asyncio.sleep(0.01)
    return answer


async def status_of(call):
    """The name of the status that a call ends with."""
    try:
        await call
    except ua.UaStatusCodeError as error:
        return ua.StatusCode(error.code).name
    return "Good"


def plain(value):
    """A value in the forms that JSON has. Ids and names become their usual text, and bytes become hex."""
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    if isinstance(value, (bytes, bytearray)):
        return value.hex()
    if isinstance(value, (list, tuple, set)):
        return [plain(each) for each in value]
    if isinstance(value, dict):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, datetime.datetime):
        return value.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    if isinstance(value, Node):
        return value.nodeid.to_string()
    if isinstance(value, (ua.NodeId, ua.QualifiedName)):
        return value.to_string()
    if isinstance(value, ua.LocalizedText):
        return value.Text
    if isinstance(value, ua.StatusCode):
        return value.name
    if isinstance(value, ua.Variant):
        return plain(value.Value)
    if hasattr(value, "get_event_props_as_fields_dict"):
        return plain(value.get_event_props_as_fields_dict())
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return str(value)


async def evaluate(tree, mode, names):
    result = eval(compile(tree, "<test>", mode, flags=ast.PyCF_ALLOW_TOP_LEVEL_AWAIT), names)
    return await result if inspect.iscoroutine(result) else result


async def run(code, names):
    tree = ast.parse(textwrap.dedent(code))
    last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
    await evaluate(tree, "exec", names)
    return last and plain(await evaluate(ast.Expression(last.value), "eval", names))


async def main():
    names = dict(asyncio=asyncio, datetime=datetime, ua=ua, Client=Client, Server=Server, uamethod=uamethod)
    names.update(Collector=Collector, until=until, status_of=status_of)
    while line := await asyncio.to_thread(sys.stdin.readline):
        request = json.loads(line)
        names.update(request["values"])
        try:
            reply = {"result": await run(request["code"], names)}
        except Exception:
            reply = {"error": traceback.format_exc()}
        print("reply", request["id"], json.dumps(reply))


asyncio.run(main())
