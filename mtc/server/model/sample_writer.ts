import { Writer } from "../../../opcua/codec/writer.ts";
import type { NodeStore } from "../../../opcua/nodes/store.ts";
import type { StatusCode } from "../../../opcua/types/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { parseNodeId } from "../../../opcua/types/node_id.ts";
import { VARIABLE_TYPES, type VariableType } from "../../device/definition.ts";
import type { Value } from "../../device/sample.ts";

/** OPC 10000-6, 5.2.2.16: this bit of a Variant's first byte says that an array follows. */
const ARRAY = 0x80;
const TWO_TO_32 = 2 ** 32;
const writer = new Writer();

/** Encodes a value straight into the store, with no Variant and no BigInt in between. */
export function storeValue(store: NodeStore, node: number, type: VariableType, value: Value, status: StatusCode): void {
  writer.reset();
  if (typeof value === "object") {
    writer.byte(TYPE_IDS[type] | ARRAY);
    writer.int32(value.length);
    for (let i = 0; i < value.length; i++) writeScalar(type, value[i]);
  } else {
    writer.byte(TYPE_IDS[type]);
    writeScalar(type, value);
  }
  if (!store.setEncoded(node, writer.view, 0, writer.at, status, store.wallTime.ticks)) {
    store.setStatus(node, Status.BadOutOfMemory);
  }
}

/** A built-in type's number is that of its DataType node. */
const TYPE_IDS = Object.fromEntries(
  VARIABLE_TYPES.map((type) => [type, Number(parseNodeId(Id[type]).identifier)]),
) as Readonly<Record<VariableType, number>>;

function writeScalar(type: VariableType, value: boolean | number | string): void {
  const number = Number(value);
  switch (type) {
    case "String":
      return writer.string(value as string);
    case "Boolean":
    case "SByte":
    case "Byte":
      return writer.byte(number);
    case "Int16":
    case "UInt16":
      return writer.uint16(number);
    case "Int32":
    case "UInt32":
      return writer.int32(number);
    case "Int64":
    case "UInt64":
      return writer.words(number | 0, Math.floor(number / TWO_TO_32));
    case "Float": {
      const at = writer.reserve(4);
      return writer.view.setFloat32(at, number, true);
    }
    case "Double":
      return writer.double(number);
  }
}
