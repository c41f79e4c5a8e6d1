import * as builtin from "../codec/builtin.ts";
import { builtinNamed, IS_ARRAY, TYPE_BITS } from "../codec/composites.ts";
import { Reader } from "../codec/reader.ts";
import { decode } from "../codec/type.ts";
import { EXTENSION_OBJECT } from "../codec/variant_span.ts";
import { Writer } from "../codec/writer.ts";
import { NONE } from "../storage/slots.ts";
import {
  BUILTIN_NAMES,
  type BuiltinName,
  type DataValue,
  type LocalizedText,
  type StatusCode,
} from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import type { IndexRange } from "../types/index_range.ts";
import { MAY_CALL, MAY_MANAGE, MAY_READ, MAY_WRITE, type Viewer } from "./access.ts";
import {
  Attribute,
  ATTRIBUTE_RULES,
  HISTORY_READABLE,
  HISTORY_WRITABLE,
  READABLE,
  STATUS_WRITABLE,
  TIMESTAMP_WRITABLE,
  WRITABLE,
} from "./attributes.ts";
import { writeEncodedRange } from "./encoded_range.ts";
import type { NodeStore } from "./store.ts";
import { HAS_SERVER_TIME, HAS_SOURCE_TIME, type ValueReader, valueReader } from "./value_reader.ts";

/** The bits of a DataValue's mask that each TimestampsToReturn asks for. */
export const TIMESTAMP_BITS: readonly number[] = [
  HAS_SOURCE_TIME,
  HAS_SERVER_TIME,
  HAS_SOURCE_TIME | HAS_SERVER_TIME,
  0,
];

const VALUE = 13;
/** What a byte of a value is charged when a range is cut from it. */
const RANGE_UNITS_PER_BYTE = 0.002;
const NODE_ID_TYPE = 17, LOCALIZED_TEXT_TYPE = 21, TEXT_ONLY = 2;
const SIGNING_AND_ENCRYPTION_REQUIRED = 3;

/** Encodes attributes as one viewer sees them. Read, sampling and the library all read through it. */
export class AttributeReader {
  readonly values: ValueReader;
  readonly #store: NodeStore;
  /** The value that a range is cut from. */
  readonly #whole: Writer = new Writer();

  constructor(store: NodeStore) {
    this.values = valueReader(store);
    this.#store = store;
  }

  /** Whether a node, which may be `NONE`, has an attribute. */
  has(node: number, attribute: number): boolean {
    return attribute < ATTRIBUTE_RULES.length &&
      ((ATTRIBUTE_RULES[attribute]?.classes ?? 0) & this.#store.nodeClass[node]) !== 0;
  }

  /** The status of a request for the encoding of that name. */
  checkEncoding(node: number, attribute: number, namespace: number, name: string | null): StatusCode {
    const store = this.#store, { blobs } = store;
    if (attribute !== VALUE) return Status.BadDataEncodingInvalid;
    const storedType = store.value[node] === NONE
      ? 0
      : blobs.view.getUint8(blobs.offsetOf(store.value[node])) & TYPE_BITS;
    const dataType = store.find(store.attribute(node, "dataType") ?? Id.BaseDataType);
    if (storedType !== EXTENSION_OBJECT && !store.references.isSubtype(dataType, store.find(Id.Structure))) {
      return Status.BadDataEncodingInvalid;
    }
    return namespace === 0 && name === "Default Binary" ? Status.Good : Status.BadDataEncodingUnsupported;
  }

  /** Writes an attribute as a Variant and returns its status. With a Bad status it writes nothing. */
  writeVariant(
    node: number,
    attribute: number,
    range: IndexRange | undefined,
    viewer: Viewer,
    writer: Writer,
  ): StatusCode {
    if (range !== undefined) return this.#writeRange(node, attribute, range, viewer, writer);
    if (attribute !== VALUE) return this.#writeOther(node, attribute, viewer, writer);
    return this.values.writeVariant(node, viewer, writer);
  }

  /** Writes an attribute as a DataValue. `timestamps` is from `TIMESTAMP_BITS`. */
  writeDataValue(
    node: number,
    attribute: number,
    range: IndexRange | undefined,
    viewer: Viewer,
    timestamps: number,
    writer: Writer,
  ): void {
    const maskAt = writer.reserve(1);
    const status = this.writeVariant(node, attribute, range, viewer, writer);
    // Other attributes have none of their node's timestamps.
    this.values.endDataValue(attribute === VALUE ? node : NONE, status, timestamps, maskAt, writer);
  }

  /** An attribute, decoded. */
  read(node: number, attribute: number, viewer: Viewer): DataValue {
    const writer = new Writer(64);
    this.writeDataValue(node, attribute, undefined, viewer, HAS_SOURCE_TIME | HAS_SERVER_TIME, writer);
    return decode(builtin.DataValue, writer.bytes);
  }

  /** Writes a node's DisplayName, Description or InverseName as a LocalizedText in the viewer's best locale. */
  writeText(node: number, attribute: number, viewer: Viewer, writer: Writer): void {
    const { blobs, columns } = this.#store;
    const blob = columns[attribute][node];
    if (blob === NONE) {
      writer.byte(attribute === Attribute.DisplayName ? TEXT_ONLY : 0);
      // Past the Variant's type and the namespace lies the name's String.
      if (attribute === Attribute.DisplayName) blobs.write(columns[Attribute.BrowseName][node], writer, 3);
    } else if (blobs.view.getUint8(blobs.offsetOf(blob)) & IS_ARRAY) {
      const texts = blobs.decode(blob, builtin.Variant).value as LocalizedText[];
      builtin.LocalizedText.encode(writer, bestText(texts, viewer.locales));
    } else {
      blobs.write(blob, writer, 1);
    }
  }

  #writeRange(node: number, attribute: number, range: IndexRange, viewer: Viewer, writer: Writer): StatusCode {
    const whole = this.#whole.reset(), start = writer.at;
    const status = this.writeVariant(node, attribute, undefined, viewer, whole);
    if (whole.at === 0) return status >>> 31 ? status : Status.BadIndexRangeNoData;
    this.#store.loop.budget.total += 2 + whole.at * RANGE_UNITS_PER_BYTE;
    if (writeEncodedRange(new Reader(whole.bytes), range, writer)) return status;
    writer.at = start;
    return Status.BadIndexRangeNoData;
  }

  #writeOther(node: number, attribute: number, viewer: Viewer, writer: Writer): StatusCode {
    const store = this.#store;
    if (node === NONE) return Status.BadNodeIdUnknown;
    if (!this.has(node, attribute)) return Status.BadAttributeIdInvalid;
    const { type, key, column } = ATTRIBUTE_RULES[attribute]!;
    if (attribute === Attribute.NodeId) {
      writer.byte(NODE_ID_TYPE);
      store.index.write(node, writer);
    } else if (type === "LocalizedText") {
      if (attribute === Attribute.InverseName && store.columns[attribute][node] === NONE) {
        return Status.BadAttributeIdInvalid;
      }
      writer.byte(LOCALIZED_TEXT_TYPE);
      this.writeText(node, attribute, viewer, writer);
    } else if (key && !column) {
      return this.#writeBlob(node, attribute, writer);
    } else {
      const number = this.#numberOf(node, attribute, viewer.permissions(store.accessRule[node]));
      writer.byte(BUILTIN_NAMES.indexOf(type));
      builtinNamed(type as BuiltinName).encode(writer, type === "Boolean" ? number !== 0 : number);
    }
    return Status.Good;
  }

  #writeBlob(node: number, attribute: number, writer: Writer): StatusCode {
    const { blobs, columns } = this.#store;
    const rank = columns[Attribute.ValueRank][node];
    if (columns[attribute][node] !== NONE) blobs.write(columns[attribute][node], writer);
    else if (attribute === Attribute.DataType) {
      builtin.Variant.encode(writer, { type: "NodeId", value: Id.BaseDataType });
    } else if (attribute !== Attribute.ArrayDimensions) return Status.BadAttributeIdInvalid;
    else if (rank > 0) {
      builtin.Variant.encode(writer, { type: "UInt32", value: new Array(Math.min(rank, 100)).fill(0) });
    } else writer.byte(0);
    return Status.Good;
  }

  #numberOf(node: number, attribute: number, permissions: number): number {
    const store = this.#store;
    switch (attribute) {
      case Attribute.NodeClass:
        return store.nodeClass[node];
      case Attribute.AccessLevel:
        return store.accessLevel[node] & 0xff;
      case Attribute.UserAccessLevel:
        return store.accessLevel[node] & 0xff & ~deniedAccess(permissions);
      case Attribute.UserWriteMask:
        return permissions & MAY_MANAGE ? store.columns[Attribute.WriteMask][node] : 0;
      case Attribute.UserExecutable:
        return permissions & MAY_CALL ? store.columns[Attribute.Executable][node] : 0;
      case Attribute.AccessRestrictions:
        return store.accessRules.get(store.accessRule[node]).encrypted ? SIGNING_AND_ENCRYPTION_REQUIRED : 0;
      default:
        return store.columns[attribute][node];
    }
  }
}

function deniedAccess(permissions: number): number {
  return (permissions & MAY_READ ? 0 : READABLE | HISTORY_READABLE) |
    (permissions & MAY_WRITE ? 0 : WRITABLE | STATUS_WRITABLE | TIMESTAMP_WRITABLE) |
    (permissions & MAY_MANAGE ? 0 : HISTORY_WRITABLE);
}

/** The text in the first locale that has one, where `de` also matches `de-AT`; failing all, the first text. */
function bestText(texts: readonly LocalizedText[], locales: readonly string[]): LocalizedText {
  const language = (locale: string | undefined): string => (locale ?? "").toLowerCase().split("-")[0];
  for (const locale of locales) {
    const text = texts.find((text) => text.locale?.toLowerCase() === locale.toLowerCase()) ??
      texts.find((text) => language(text.locale) === language(locale));
    if (text) return text;
  }
  return texts[0] ?? {};
}
