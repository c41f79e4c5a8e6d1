// A field of a data set message in JSON (Part 14, 7.2.5.4), in whichever form a publisher has chosen.
import * as builtin from "../../../codec/builtin.ts";
import { JsonDecoder } from "../../../codec/json/decoder.ts";
import { Input } from "../../../codec/json/input.ts";
import { fromJson, type Json, type JsonOptions } from "../../../codec/json/json.ts";
import { isJsonObject } from "../../../codec/json/text.ts";
import { BUILTIN_NAMES, type BuiltinName, type DataValue, type Variant } from "../../../types/builtin.ts";
import * as Status from "../../../types/generated/status.ts";
import { StatusError } from "../../../types/status.ts";
import { fromVariantField } from "./field_value.ts";
import type { Field } from "./message.ts";

const DATA_VALUE_KEY = /^(Value|Status|(Source|Server)(Timestamp|Pico[sS]econds))$/;
const GUESSES: Readonly<Record<string, BuiltinName>> = {
  boolean: "Boolean",
  number: "Double",
  bigint: "Int64",
  string: "String",
};

/** Reads a Variant or a DataValue, with its type or, as the verbose form has it, without. */
export function readField(name: string, input: Input, options: JsonOptions): Field {
  const { json } = input, decoder = new JsonDecoder(options);
  if (isOldVariant(json)) return { name, value: fromVariantField(decoder.value(builtin.Variant, input)) };
  if (!isJsonObject(json)) return untypedField(name, json, {});
  if ("UaType" in json || isOldVariant(json.Value)) {
    const value = decoder.value(builtin.DataValue, input);
    const isWrapped = value.value?.type === "DataValue" || value.value?.type === "StatusCode";
    return { name, value: isWrapped ? { ...value, value: undefined, ...fromVariantField(value.value!) } : value };
  }
  if (!Object.keys(json).every((key) => DATA_VALUE_KEY.test(key))) return untypedField(name, json, {});
  const { Value: untyped = null, ...rest } = json;
  return untypedField(name, untyped, input.locate(() => decoder.value(builtin.DataValue, new Input(rest))));
}

/** A field's value. One that came without its type is read as `type`, if that is known. */
export function valueAs({ value, untyped }: Field, type: BuiltinName | undefined): DataValue {
  return untyped === undefined || type === undefined || type === "Variant" ? value : typed(untyped, type, value);
}

function isOldVariant(json: Json | undefined): boolean {
  return isJsonObject(json) && typeof json.Type === "number" && "Body" in json;
}

function untypedField(name: string, untyped: Json, rest: DataValue): Field {
  if (untyped === null) return { name, value: rest };
  let first: Json = untyped;
  while (Array.isArray(first)) first = first[0] ?? "";
  return { name, untyped, value: typed(untyped, GUESSES[typeof first] ?? "ExtensionObject", rest) };
}

/** A value that does not fit spoils only its own field. */
function typed(untyped: Json, type: BuiltinName, { value: _guess, ...rest }: DataValue): DataValue {
  const status = rest.status === Status.BadTypeMismatch ? undefined : rest.status;
  try {
    const value: Variant = fromJson(builtin.Variant, { UaType: BUILTIN_NAMES.indexOf(type), Value: untyped });
    return { ...rest, value, status };
  } catch (error) {
    if (!(error instanceof StatusError)) throw error;
    // The status that was sent must outlast a wrong guess.
    return { ...rest, status: status || Status.BadTypeMismatch };
  }
}
