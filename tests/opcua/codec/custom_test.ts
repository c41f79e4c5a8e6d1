import assert from "node:assert/strict";
import { arrayOf, matrixOf } from "../../../opcua/codec/arrays.ts";
import * as builtin from "../../../opcua/codec/builtin.ts";
import { enumerationOf, structureOf, unionOf } from "../../../opcua/codec/custom.ts";
import { pack, unpack } from "../../../opcua/codec/structure.ts";
import { encode } from "../../../opcua/codec/type.ts";
import { TypeResolver } from "../../../opcua/codec/type_resolver.ts";
import { addDataTypeTo } from "../../../opcua/parts/nodeset/add_data_type.ts";
import { describeDataType, lineageOf } from "../../../opcua/parts/nodeset/model.ts";
import { storeSource } from "../../../opcua/parts/nodeset/store_source.ts";
import { MessageSecurityMode, Range } from "../../../opcua/codec/generated/structures.ts";
import { assertNothingDangles, contentsOf, coreStore } from "../../support/nodesets.ts";

const { Byte, Double, String } = builtin;
const Mode = enumerationOf("Mode", "ns=1;i=1", { Off: 0, Automatic: 2 });
const Target = unionOf("Target", "ns=1;i=2", { speed: Double, name: String });
const Step = structureOf("Step", "ns=1;s=Step", { mode: Mode, "target?": Target });
const Ramp = structureOf("Ramp", "ns=1;s=Ramp", {
  limits: arrayOf(Range),
  "map?": matrixOf(Byte),
  link: MessageSecurityMode,
}, Step);

Deno.test("a declared type packs its values, and refuses others", () => {
  const ramp = unpack(Ramp, pack(Ramp, { mode: Mode.Automatic, target: { speed: 1 }, limits: [{ low: 1, high: 2 }] }))!;
  const high: number = ramp.limits[0].high;
  const speed: number | undefined = ramp.target?.speed;
  assert.deepEqual([ramp.mode, high, speed, ramp.map], [2, 2, 1, undefined]);
  assert.throws(() => pack(Step, { mode: "Off" }), /not a value of Int32/);
  assert.throws(() => pack(Target, { speed: 1, name: "x" }), /holds one field/);
});

Deno.test("adding a type adds all the types in it, with definitions that give the same bytes", () => {
  const store = coreStore();
  addDataTypeTo(store, Ramp);
  assertNothingDangles(store);
  const nodes = storeSource(store);
  assert.deepEqual(lineageOf(nodes, "ns=1;s=Ramp"), ["ns=1;s=Ramp", "ns=1;s=Step", "i=22", "i=24"]);
  const rebuilt = new TypeResolver((id) => describeDataType(nodes, id)).typeOf("ns=1;s=Ramp");
  const value = {
    mode: 2,
    target: { name: "x" },
    limits: [{ low: 1, high: 2 }],
    map: { dimensions: [1, 1], values: [7] },
    link: 1,
  };
  assert.deepEqual(encode(rebuilt, value), encode(Ramp, value));

  const before = contentsOf(store);
  addDataTypeTo(store, Step);
  assert.deepEqual(contentsOf(store), before);
});

Deno.test("a type whose id is taken, or in no namespace, adds nothing", () => {
  const store = coreStore();
  addDataTypeTo(store, Mode);
  const before = contentsOf(store);
  const inside = (id: string) => structureOf("Outer", "ns=1;i=9", { inner: enumerationOf("Inner", id, { A: 0 }) });
  assert.throws(() => addDataTypeTo(store, inside("ns=1;i=1")), /Inner cannot have the id ns=1;i=1, which is taken/);
  assert.throws(() => addDataTypeTo(store, inside("ns=7;i=1")), /no namespace for ns=7;i=1/);
  assert.throws(() => addDataTypeTo(store, inside("ns=1;i=9")), /Outer and Inner have the same id/);
  assert.deepEqual(contentsOf(store), before);
});

Deno.test("a declaration that clients could not decode is refused", () => {
  const id = "ns=1;i=9";
  const optionals = Object.fromEntries(Array.from({ length: 33 }, (_, index) => [`f${index}?`, Byte]));
  assert.throws(() => structureOf("S", id, { mode: Byte }, Step), /the field Mode twice/);
  assert.throws(() => structureOf("S", id, { a: Byte }, Target), /which is a union/);
  assert.throws(() => structureOf("S", id, { 1: Byte }), /the key "1"/);
  assert.throws(() => structureOf("S", id, { a: arrayOf(arrayOf(Byte)) }), /use matrixOf/);
  assert.throws(() => structureOf("S", id, optionals), /more than 32 optional fields/);
  assert.throws(() => structureOf("S", "Recipe", {}), /is not a NodeId/);
  assert.throws(() => unionOf("U", id, { "a?": Byte }), /cannot be optional/);
  assert.throws(() => enumerationOf("E", id, { Half: 0.5 }), /E.Half is 0.5/);
});
