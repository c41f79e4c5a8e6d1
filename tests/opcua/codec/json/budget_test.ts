import assert from "node:assert/strict";
import { builtin, decodeJson, encode, encodeJson, standard } from "../../../../mod.ts";
import { BudgetedReader, MAX_NUMBERS, ValueBudget } from "../../../../opcua/codec/json/budget.ts";
import { fromJson, parseJson, toJson } from "../../../../opcua/codec/json/json.ts";
import { arrayOf } from "../../../../opcua/codec/arrays.ts";

/** A budget with room for about 1,000 values that are not numbers. */
function nearlySpent() {
  const budget = new ValueBudget();
  budget.spendNumbers(MAX_NUMBERS);
  return budget;
}

const OVER = /over the limit of 16,777,216 numbers, or 2,097,152 other values/;

Deno.test("a budget counts parsed values, omitted fields, decoded bytes and folded rows", () => {
  assert.equal((parseJson(`[${"1,".repeat(7000)}]`, nearlySpent()) as unknown[]).length, 7000);
  assert.throws(() => parseJson(`[${"1,".repeat(9000)}]`, nearlySpent()), OVER);
  assert.throws(() => parseJson(`[${"[],".repeat(1100)}]`, nearlySpent()), OVER);
  const sessions = arrayOf(standard.SessionDiagnosticsDataType);
  for (const each of [{}, null]) {
    assert.throws(() => fromJson(sessions, Array(30).fill(each), { budget: nearlySpent() }), OVER);
  }
  const bytes = encode(builtin.Variant, { type: "DataValue", value: Array(1100).fill({}) });
  assert.throws(() => builtin.Variant.decode(new BudgetedReader(bytes, nearlySpent())), OVER);
  const deep = { type: "Byte", value: Array(100).fill(0), dimensions: [100, ...Array(50).fill(1)] } as const;
  assert.throws(() => toJson(builtin.Variant, deep, { form: "non-reversible", budget: nearlySpent() }), OVER);
});

Deno.test("svu= names a server by its URI, and an unknown one becomes a string id", () => {
  const { ExpandedNodeId, NodeId } = builtin, servers = ["urn:here", "urn:a;b"];
  const text = '"svu=urn:a%3Bb;nsu=urn:n;i=5"';
  assert.equal(decodeJson(ExpandedNodeId, text, { servers }), "svr=1;nsu=urn:n;i=5");
  assert.equal(decodeJson(ExpandedNodeId, '"svu=urn:here;i=5"', { servers }), "i=5");
  assert.equal(decodeJson(ExpandedNodeId, '{"Id":5,"ServerUri":"urn:a;b"}', { servers }), "svr=1;i=5");
  assert.equal(encodeJson(ExpandedNodeId, "svr=1;nsu=urn:n;i=5", { form: "compact", servers }), text);
  assert.equal(decodeJson(ExpandedNodeId, text), "s=svu=urn:a%3Bb;nsu=urn:n;i=5");
  assert.deepEqual(encode(ExpandedNodeId, "svu=urn:x;i=5"), encode(NodeId, "s=svu=urn:x;i=5"));
  assert.throws(() => decodeJson(NodeId, text), /only an ExpandedNodeId can name a server/);
});

Deno.test("NaN has the bytes of Part 6, 5.2.2.3", () => {
  assert.deepEqual([encode(builtin.Double, NaN).toHex(), encode(builtin.Float, NaN).toHex()], [
    "000000000000f8ff",
    "0000c0ff",
  ]);
});

Deno.test("short texts, which the runtime parses, are held to the same rules as long ones", () => {
  for (const padding of ["", " ".repeat(300_000)]) {
    assert.deepEqual(parseJson(`{"a" :"\\":","b":[9007199254740993,-0]}${padding}`), {
      a: '":',
      b: [9007199254740993n, -0],
    });
    assert.throws(() => parseJson(`{"a":{"b"\n:1,"b"\t:2}}${padding}`), /the key "b" is repeated/);
    assert.throws(() => parseJson("[".repeat(400) + "]".repeat(400) + padding), /nesting more than 320/);
  }
  const time = (text: string) => decodeJson(builtin.DateTime, `"${text}"`).toISOString();
  assert.deepEqual(["2024-02-29T23:59:58Z", "2024-02-29T23:59:58.5Z"].map(time), [
    "2024-02-29T23:59:58.000Z",
    "2024-02-29T23:59:58.500Z",
  ]);
  assert.throws(() => time("2023-02-29T00:00:00Z"), /expected a time/);
});
