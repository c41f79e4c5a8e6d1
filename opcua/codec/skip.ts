// Steps over encoded values with no allocation, which takes a tenth of the time that decoding them does.
import { HAS_DIMENSIONS, IS_ARRAY, TYPE_BITS } from "./composites.ts";
import { readStandardId, skipExpandedNodeId } from "./node_id.ts";
import type { Reader } from "./reader.ts";
import { EXTENSION_OBJECT, SIZES } from "./variant_span.ts";

const NODE_ID = 17, EXPANDED_NODE_ID = 18, QUALIFIED_NAME = 20, LOCALIZED_TEXT = 21;
const DATA_VALUE = 23, VARIANT = 24, DIAGNOSTIC_INFO = 25, LAST_RESERVED = 31;

/** Steps over values of a built-in type, which is given by its number. Throws as decoding them would. */
export function skipValues(reader: Reader, type: number, count: number): void {
  if (SIZES[type] > 0) reader.skip(count * SIZES[type]);
  else for (; count > 0; count--) skipValue(reader, type);
}

/** The layouts are those of Part 6, 5.2.2. */
function skipValue(reader: Reader, type: number): void {
  switch (type) {
    case NODE_ID:
      return void readStandardId(reader);
    case EXPANDED_NODE_ID:
      return skipExpandedNodeId(reader);
    case QUALIFIED_NAME:
      reader.skip(2);
      return void reader.skipString();
    case LOCALIZED_TEXT:
      reader.enter();
      for (let left = countBits(reader.byte() & 0x03); left > 0; left--) reader.skipString();
      return reader.leave();
    case EXTENSION_OBJECT:
      return skipExtensionObject(reader);
    case DATA_VALUE:
      return skipDataValue(reader);
    case VARIANT:
      return skipVariant(reader);
    case DIAGNOSTIC_INFO:
      return skipDiagnosticInfo(reader);
    default:
      reader.skipString();
  }
}

function skipExtensionObject(reader: Reader): void {
  readStandardId(reader);
  const encoding = reader.byte();
  if (encoding > 2) reader.fail(`${encoding} is not an encoding of an ExtensionObject`);
  if (encoding !== 0) reader.skipString();
}

function skipVariant(reader: Reader): void {
  const first = reader.byte(), type = first & TYPE_BITS;
  if (first === 0) return;
  if (type === 0 || type > LAST_RESERVED) reader.fail(`${type} is not a built-in type`);
  if (!(first & IS_ARRAY) && (type === VARIANT || first & HAS_DIMENSIONS)) reader.fail("an array was expected");
  const length = first & IS_ARRAY ? reader.arrayLength() : 1;
  reader.enter();
  skipValues(reader, type, length);
  reader.leave();
  const rank = first & HAS_DIMENSIONS ? reader.arrayLength() : 0;
  let count = 1;
  for (let axis = 0; axis < rank; axis++) {
    const size = reader.int32();
    count *= size < 0 ? NaN : size;
  }
  if (rank > 0 && count !== length) reader.fail("the dimensions do not match the array's length");
}

function skipDataValue(reader: Reader): void {
  const mask = reader.byte();
  reader.enter();
  if (mask & 0x01) skipVariant(reader);
  reader.leave();
  // The status, the two times, and their picoseconds.
  if (mask > 1) reader.skip(4 * countBits(mask & 0x02) + 8 * countBits(mask & 0x0c) + 2 * countBits(mask & 0x30));
}

function skipDiagnosticInfo(reader: Reader): void {
  const mask = reader.byte();
  reader.enter();
  reader.skip(4 * countBits(mask & 0x0f));
  if (mask & 0x10) reader.skipString();
  if (mask & 0x20) reader.skip(4);
  if (mask & 0x40) skipDiagnosticInfo(reader);
  reader.leave();
}

function countBits(mask: number): number {
  let count = 0;
  for (; mask !== 0; mask &= mask - 1) count++;
  return count;
}
