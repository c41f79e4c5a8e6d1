import assert from "node:assert/strict";
import { arrayOf, matrixOf } from "../../../opcua/codec/arrays.ts";
import * as builtin from "../../../opcua/codec/builtin.ts";
import { enumerationOf, structureOf, unionOf } from "../../../opcua/codec/custom.ts";
import { pack } from "../../../opcua/codec/structure.ts";
import { addCustomType } from "../../../opcua/parts/nodeset/mod.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { startRig } from "../parts/history/rig.ts";

const Mode = enumerationOf("Mode", "ns=1;i=1", { Slow: 2, Fast: 5 });
const Step = structureOf("Step", "ns=1;i=2", { mode: Mode });
const Choice = unionOf("Choice", "ns=1;i=3", { mode: Mode, count: builtin.Int32 });
const Recipe = structureOf("Recipe", "ns=1;i=4", {
  "first": Step,
  "steps": arrayOf(Step),
  "grid": matrixOf(Mode),
  "choice": Choice,
  "last?": Mode,
  "more": builtin.ExtensionObject,
});
const recipeWith = (fields) => pack(Recipe, { first: { mode: 5 }, ...fields });

async function startWithRecipe(options = {}, ...moreTypes) {
  const rig = await startRig();
  for (const type of [Recipe, ...moreTypes]) addCustomType(rig.server, type);
  const variable = rig.server.nodes.addVariable({ name: "Now", type: Recipe, writable: true, ...options });
  const { client } = await rig.connect("admin");
  const write = (value) =>
    client.write(variable.id, { type: "ExtensionObject", value }).then(() => Status.Good, ({ status }) => status);
  return { variable, write, [Symbol.asyncDispose]: () => rig[Symbol.asyncDispose]() };
}

Deno.test("an enumeration must hold a member wherever it is in a structure, and starts with one", async () => {
  await using rig = await startWithRecipe();
  const places = [
    (mode) => ({ first: { mode } }),
    (mode) => ({ steps: [{ mode: 2 }, { mode }] }),
    (mode) => ({ grid: { dimensions: [1, 2], values: [2, mode] } }),
    (mode) => ({ choice: { mode } }),
    (mode) => ({ last: mode }),
    (mode) => ({ more: pack(Step, { mode }) }),
  ];
  for (const place of places) {
    assert.equal(await rig.write(recipeWith(place(3))), Status.BadOutOfRange, `${place}`);
  }
  assert.throws(() => rig.variable.set({ first: { mode: 3 } }), /holds 3, which is no Mode/);
  assert.deepEqual(rig.variable.value.first, { mode: 2 });
  for (const place of places) {
    assert.equal(await rig.write(recipeWith(place(5))), Status.Good, `${place}`);
  }
});

Deno.test("a body that is cut, too long, too deep or in another encoding is refused", async () => {
  await using rig = await startWithRecipe();
  const { typeId, body } = recipeWith({});
  let deep = null;
  for (let level = 0; level < 200; level++) deep = recipeWith({ more: deep });
  const malformed = [
    { typeId, body: body.subarray(0, -1) },
    { typeId, body: Uint8Array.of(...body, 0) },
    { typeId, body: null },
    { typeId, body: "<Recipe/>" },
    { typeId: Recipe.dataTypeId, body },
    recipeWith({ more: { typeId, body: Uint8Array.of(1) } }),
    deep,
  ];
  for (const value of malformed) {
    assert.equal(await rig.write(value), Status.BadTypeMismatch);
  }
  assert.deepEqual(rig.variable.value.first, { mode: 2 });
});

Deno.test("a variable of any structure checks those that the server knows, and takes the rest", async () => {
  await using rig = await startWithRecipe({ dataType: Id.Structure });
  assert.equal(await rig.write(pack(Step, { mode: 3 })), Status.BadOutOfRange);
  assert.equal(await rig.write({ typeId: "ns=1;i=999", body: Uint8Array.of(1) }), Status.Good);
});

Deno.test("a union's unknown field, a mask's unknown bit and a malformed Variant are refused", async () => {
  const Note = structureOf("Note", "ns=1;i=5", { "value?": builtin.Variant });
  await using rig = await startWithRecipe({ dataType: Id.Structure }, Note);
  const write = ({ binaryEncodingId: typeId }, hex) => rig.write({ typeId, body: Uint8Array.fromHex(hex) });
  assert.deepEqual([await write(Choice, "0200000007000000"), await write(Note, "010000000301")], [0, 0]);
  for (const [type, hex] of [[Choice, "0300000007000000"], [Note, "02000000"], [Note, "010000002001"]]) {
    assert.equal(await write(type, hex), Status.BadTypeMismatch, hex);
  }
});
