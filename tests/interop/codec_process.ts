// Reads cases as JSON on standard input, and prints what node-opcua's codecs make of each.
// deno-lint-ignore-file no-explicit-any
import { Buffer } from "node:buffer";
import * as client from "node-opcua-client";
import * as types from "npm:node-opcua-types@2.193.0";
import { BinaryStream } from "npm:node-opcua-binary-stream@2.190.0";
import { getStandardDataTypeFactory } from "npm:node-opcua-factory@2.193.0";
import * as json from "npm:node-opcua-json@2.193.0";

const classes: Record<string, any> = { ...types, Variant: client.Variant, DataValue: client.DataValue };
const schemes: Record<string, any> = {
  reversible: json.JsonEncodingScheme.DeprecatedReversible,
  compact: json.JsonEncodingScheme.Compact,
  verbose: json.JsonEncodingScheme.Verbose,
};
const builder: any = {
  getExtensionObjectConstructor: (id: client.NodeId) =>
    getStandardDataTypeFactory().getStructureInfoForDataType(id)!.constructor,
};

function hexOf(value: any) {
  const stream = new BinaryStream(value.binaryStoreSize());
  value.encode(stream);
  return stream.buffer.toString("hex");
}

function decoded(name: string, hex: string) {
  const value = new classes[name](null);
  value.decode(new BinaryStream(Buffer.from(hex, "hex")));
  return value;
}

function fieldsOf(schema: any): string[] {
  const own = schema.fields.map((field: any) => field.originalName);
  return [...schema.getBaseSchema() ? fieldsOf(schema.getBaseSchema()) : [], ...own];
}

const jobs: Record<string, (...args: string[]) => unknown> = {
  describe: (name) =>
    classes[name] &&
    { encodingId: `i=${classes[name].encodingDefaultBinary?.value}`, fields: fieldsOf(classes[name].schema) },
  recode: (name, hex) => hexOf(decoded(name, hex)),
  toJson: (form, hex) => JSON.stringify(json.opcuaJsonEncodeVariant(decoded("Variant", hex), schemes[form], [])),
  fromJson: (text) => hexOf(json.opcuaJsonDecodeVariant(JSON.parse(text), builder, [])),
};

const cases: string[][] = await new Response(Deno.stdin.readable).json();
const results = cases.map(([job, ...args]) => {
  try {
    return jobs[job](...args) ?? null;
  } catch (error) {
    return `${error}`;
  }
});
console.log(`\nresults ${JSON.stringify(results)}`);
