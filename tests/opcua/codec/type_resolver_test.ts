import assert from "node:assert/strict";
import * as builtin from "../../../opcua/codec/builtin.ts";
import { standardTypes } from "../../../opcua/codec/standard.ts";
import { decode, encode, type Structure, type Type } from "../../../opcua/codec/type.ts";
import { checkStructure, type DataTypeDescription, TypeResolver } from "../../../opcua/codec/type_resolver.ts";
import { describeDataType } from "../../../opcua/parts/nodeset/model.ts";
import { standardModel } from "../../../opcua/parts/nodeset/standard.ts";
import { StructureField } from "../../../opcua/codec/generated/structures.ts";

const resolverOf = (types: Record<string, DataTypeDescription>) => new TypeResolver((id) => types[id]);
const structure = (fields: Partial<StructureField>[], structureType = 0): DataTypeDescription => ({
  name: "S",
  definition: {
    defaultEncodingId: "ns=1;i=99",
    baseDataType: "i=22",
    structureType,
    fields: fields.map((field) => ({ ...StructureField.create(), valueRank: -1, ...field })),
  },
});

Deno.test("types built from the nodeset's definitions have the layout that the binary schema gives them", () => {
  const model = standardModel([]);
  const resolver = new TypeResolver((id) => describeDataType(model, id));
  const layout = (type: Type) => (type as Structure).fields.map(({ key, type }) => `${key}: ${type.name}`);
  const concrete = [...standardTypes().values()].filter(({ kind, dataTypeId }) =>
    kind === "structure" && model.node(dataTypeId)?.definition && !model.node(dataTypeId)!.isAbstract
  );
  assert.ok(concrete.length > 100);
  for (const type of concrete) {
    const built = resolver.typeOf(type.dataTypeId) as Structure;
    assert.equal(built.binaryEncodingId, (type as Structure).binaryEncodingId);
    assert.deepEqual(layout(built).map((line) => line.replace("3D", "ThreeD")), layout(type), type.name);
  }
});

Deno.test("simple types take their built-in ancestor, and abstract ones a Variant or an ExtensionObject", () => {
  const resolver = resolverOf({
    "s=Seconds": { name: "Seconds", supertypeId: "s=Time" },
    "s=Time": { name: "Time", supertypeId: "i=11" },
    "s=Flags": { name: "Flags", supertypeId: "i=5", definition: { fields: [] } },
    "s=Shape": { ...structure([]), isAbstract: true },
    "s=Undefined": { name: "Undefined", supertypeId: "s=Shape" },
  });
  const ids = ["s=Seconds", "s=Flags", "s=Shape", "s=Undefined", "i=26", "i=29", "i=50"];
  const { Double, UInt16, ExtensionObject, Variant, Int32 } = builtin;
  const expected = [Double, UInt16, ExtensionObject, ExtensionObject, Variant, Int32, ExtensionObject];
  assert.deepEqual(ids.map((id) => resolver.typeOf(id)), expected);
});

Deno.test("a structure can hold itself in an array, and fields with awkward names keep their values apart", () => {
  const fields = [{ name: "Constructor", dataType: "i=3" }, { name: "constructor", dataType: "i=3" }];
  const type = resolverOf({ "s=T": structure([...fields, { name: "Kids", dataType: "s=T", valueRank: 1 }]) }).typeOf(
    "s=T",
  );
  const value = { constructor_: 1, constructor__: 2, kids: [{ constructor_: 3, constructor__: 4, kids: [] }] };
  assert.equal(encode(type, value).toHex(), "010201000000030400000000");
  assert.deepEqual(decode(type, encode(type, value)), value);
});

Deno.test("definitions that are incomplete, circular or explosive are refused", () => {
  const doubling = Array.from({ length: 40 }, (_, level) => {
    const dataType = level === 39 ? "i=1" : `s=${level + 1}`;
    return [`s=${level}`, structure([{ name: "A", dataType }, { name: "B", dataType }])];
  });
  const resolver = resolverOf({
    "s=Loop": { name: "Loop", supertypeId: "s=Loop" },
    "s=Orphan": { name: "Orphan" },
    "s=Holder": structure([{ name: "A", dataType: "s=None" }]),
    ...Object.fromEntries(doubling),
  });
  assert.throws(() => resolver.typeOf("s=Loop"), /its own supertype/);
  assert.throws(() => resolver.typeOf("s=Orphan"), /Orphan has no supertype/);
  assert.throws(() => checkStructure(resolver.typeOf("s=Holder")), /s=None is unknown/);
  assert.throws(() => checkStructure(resolver.typeOf("s=0")), /more than 65536 fields in all/);
});
