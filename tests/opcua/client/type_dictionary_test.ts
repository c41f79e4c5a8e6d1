import assert from "node:assert/strict";
import { TypeDictionaries } from "../../../opcua/client/type_dictionary.ts";
import { decode } from "../../../opcua/codec/type.ts";

const dictionary = (uri: string, body: string) =>
  new TextEncoder().encode(`<opc:TypeDictionary xmlns:opc="http://opcfoundation.org/BinarySchema/"
    xmlns:ua="http://opcfoundation.org/UA/" xmlns:tns="${uri}" xmlns:b="urn:b" TargetNamespace="${uri}">${body}</opc:TypeDictionary>\0`);
const field = (name: string, type: string, more = "") => `<opc:Field Name="${name}" TypeName="${type}" ${more}/>`;

function read(fields: string[], hex: string) {
  const all = new TypeDictionaries();
  all.add("ns=1;i=1", dictionary("urn:a", `<opc:StructuredType Name="T">${fields.join("")}</opc:StructuredType>`));
  all.add("ns=1;i=2", dictionary("urn:b", `<opc:EnumeratedType Name="Mode" LengthInBits="32"/>`));
  return decode(
    all.structure("ns=1;i=1", "T", { dataTypeId: "i=0", binaryEncodingId: "i=0" })!,
    Uint8Array.fromHex(hex),
  );
}

Deno.test("a dictionary's masks, switches and lengths become optional fields, unions and arrays", () => {
  const optional = [
    field("ASpecified", "opc:Bit"),
    field("BSpecified", "opc:Bit"),
    field("Reserved", "opc:Bit", 'Length="30"'),
    field("A", "opc:Byte", 'SwitchField="ASpecified"'),
    field("NoOfB", "opc:Int32", 'SwitchField="BSpecified"'),
    field("B", "b:Mode", 'LengthField="NoOfB" SwitchField="BSpecified"'),
  ];
  assert.deepEqual(read(optional, "020000000100000007000000"), { b: [7] });
  const union = [
    field("SwitchField", "opc:UInt32"),
    field("A", "ua:Range", 'SwitchField="SwitchField" SwitchValue="1"'),
    field("B", "opc:CharArray", 'SwitchField="SwitchField" SwitchValue="2"'),
  ];
  assert.deepEqual(read(union, "020000000100000041"), { b: "A" });
});

Deno.test("a layout that is not the usual one is refused, and never guessed", () => {
  assert.throws(
    () => read([field("Flag", "opc:Bit"), field("Rest", "opc:Bit", 'Length="7"')], "01"),
    /a layout of its own/,
  );
  assert.throws(() => read([field("A", "tns:Missing")], "01"), /tns:Missing is in no dictionary/);
});
