// What the client commands read and print, without a server.
import assert from "node:assert/strict";
import { csvCell } from "../../../../mtc/cli/client/history.ts";
import { plot } from "../../../../mtc/cli/client/plot.ts";
import { formatLocalTime, parseDuration, parseTime } from "../../../../mtc/cli/client/time.ts";
import type { VariableMetadata } from "../../../../mtc/cli/client/variable_metadata.ts";
import { parseValue } from "../../../../mtc/cli/client/typed_value.ts";
import * as builtin from "../../../../opcua/codec/builtin.ts";
import type { Type } from "../../../../opcua/codec/type.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { runCommand } from "../../../support/host.ts";

const parse = (type: Type, text: string, metadata: Partial<VariableMetadata> = {}) =>
  parseValue({}, "X", text, { type, dataTypeId: type.dataTypeId, valueRank: -1, states: new Map(), ...metadata });

Deno.test("a duration needs a unit", () => {
  assert.deepEqual(["250ms", "1.5s", "5m", "5 min", "2H", "7d"].map(parseDuration), [
    250,
    1500,
    3e5,
    3e5,
    72e5,
    6048e5,
  ]);
  for (const text of ["5", "0s", "-1s", "1,5s", "soon"]) assert.throws(() => parseDuration(text), /is not a duration/);
});

Deno.test("a time is local unless it names a zone, and a duration is that long ago", () => {
  const now = new Date(2026, 0, 31, 12);
  const cases = {
    "now": "2026-01-31 12:00:00.000",
    "2h": "2026-01-31 10:00:00.000",
    "1d ago": "2026-01-30 12:00:00.000",
    "8:30": "2026-01-31 08:30:00.000",
    "2026-07-01": "2026-07-01 00:00:00.000",
    "2026-07-01 23:59:01.5": "2026-07-01 23:59:01.500",
  };
  for (const [typed, local] of Object.entries(cases)) assert.equal(formatLocalTime(parseTime(typed, now)), local);
  assert.deepEqual(parseTime("2026-07-01 08:00+0200"), new Date("2026-07-01T06:00Z"));
  for (const text of ["", "01/02/2026", "2026-02-30", "25:00", "2026", "99999999999w"]) {
    assert.throws(() => parseTime(text), /is not a time such as/, text);
  }
});

Deno.test("typed text becomes a value of each built-in type", () => {
  const cases: [Type, string, unknown][] = [
    [builtin.Byte, "0b101", 5],
    [builtin.Int16, " -0x10 ", -16],
    [builtin.UInt32, "007.0", 7],
    [builtin.Int64, "-9223372036854775808", -(2n ** 63n)],
    [builtin.Double, "-inf", -Infinity],
    [builtin.Double, "NaN", NaN],
    [builtin.Float, ".5e1", 5],
    [builtin.String, "[1]", "[1]"],
    [builtin.ByteString, "AQI=", Uint8Array.of(1, 2)],
    [builtin.NodeId, "ns=0;i=085", "i=85"],
    [builtin.StatusCode, "badtimeout", Status.BadTimeout],
    [builtin.StatusCode, "0x800A0000", Status.BadTimeout],
    [builtin.QualifiedName, "2:Pump", { namespace: 2, name: "Pump" }],
    [builtin.LocalizedText, "Tür", { text: "Tür" }],
  ];
  for (const [type, text, value] of cases) assert.deepEqual(parse(type, text), { type: type.name, value });
});

Deno.test("an array is typed with commas or as JSON, and a matrix as rows", () => {
  assert.deepEqual(parse(builtin.Boolean, "on, 0", { valueRank: 1 }).value, [true, false]);
  assert.deepEqual(parse(builtin.String, '["a,b", null]', { valueRank: 1 }).value, ["a,b", null]);
  assert.deepEqual(parse(builtin.Byte, "", { valueRank: 1 }).value, []);
  assert.deepEqual(parse(builtin.Byte, "[[1],[2]]", { valueRank: 2 }), {
    type: "Byte",
    value: [1, 2],
    dimensions: [2, 1],
  });
  for (const ragged of ["[1,[2]]", "[[1],2]", "[[1],[2,3]]", "[[1,[2]]]"]) {
    assert.throws(() => parse(builtin.Byte, ragged, { valueRank: 2 }), /The rows differ in length/, ragged);
  }
});

Deno.test("for a node that takes any type, the text decides", () => {
  const typeOf = (text: string, dataTypeId = Id.BaseDataType) => parse(builtin.Variant, text, { dataTypeId }).type;
  const texts = ["5", "5000000000", "-0x100000000", "5.0", "TRUE", "five", '{"Type":3,"Body":5}'];
  assert.deepEqual(texts.map((text) => typeOf(text)), [
    "Int32",
    "Int64",
    "Int64",
    "Double",
    "Boolean",
    "String",
    "Byte",
  ]);
  assert.equal(typeOf("5", Id.UInteger), "UInt32");
  assert.throws(() => typeOf("five", Id.Number), /X takes Number: expected a number/);
});

Deno.test("text that does not fit is never rounded, wrapped or taken for zero", () => {
  const cases: [Type, string][] = [
    [builtin.Byte, ""],
    [builtin.Byte, "-1"],
    [builtin.Int32, "1e3"],
    [builtin.Int32, "1,000"],
    [builtin.Int32, "1.000"],
    [builtin.UInt64, "18446744073709551616"],
    [builtin.Float, "1e39"],
    [builtin.Double, " "],
    [builtin.Boolean, "2"],
    [builtin.ByteString, "0x1"],
    [builtin.Guid, "x"],
  ];
  for (const [type, text] of cases) {
    assert.throws(() => parse(type, text), new RegExp(`X takes ${type.name}: expected`), text);
  }
});

Deno.test("a text in CSV stays one cell, and is no formula", () => {
  const cells = ["=1+1", " @x", "-a", 'a,"b"', -1.5, "-9007199254740993", null, [1, 2]];
  assert.deepEqual(cells.map(csvCell), [
    "'=1+1",
    "' @x",
    "'-a",
    '"a,""b"""',
    "-1.5",
    "-9007199254740993",
    "",
    '"[1,2]"',
  ]);
});

Deno.test("a plot keeps a brief spike, and leaves a gap where values were bad", () => {
  const points = [[0, 0], [500, 9], [501, 0], [60_000, NaN], [90_000, 0], [100_000, 0]];
  const lines = plot(points.map(([timeMs, value]) => ({ timeMs, value })), 23);
  assert.deepEqual([lines[0], lines[11]], ["9 ┤⡇", "0 ┤⣇⣀⣀⣀⣀⣀⣀⣀⣀⣀⣀⣀     ⢀⣀⣀"]);
  assert.equal(plot([{ timeMs: 0, value: 5 }], 23)[0], "5 ┤⠁");
});

Deno.test("flags that contradict each other are wrong usage, found before any connection", async () => {
  const cases = {
    "read X --policy None --mode sign": /--mode needs a policy/,
    "read X --policy Basic256": /did you mean Basic256Sha256\?/,
    "read X --url http://panel": /does not start with opc.tcp/,
    "read X --range 5:2": /is not a range/,
    "read X --key k.pem": /--key needs --cert/,
    "read X --user a --user-cert c.pem": /not both/,
    "read X --user a": /No password for a/,
    "watch X --deadband wide": /is not an amount/,
    "history X --csv --plot": /Give one of/,
    "history X --from 1h --to 2h": /--from must be before --to/,
  };
  for (const [line, message] of Object.entries(cases)) {
    const { status, stderr } = await runCommand(line.split(" "));
    assert.match(stderr, message);
    assert.equal(status, 2, line);
  }
  assert.equal((await runCommand(["endpoints"], { env: { MTCUA_URL: "http://x" } })).status, 2);
});
