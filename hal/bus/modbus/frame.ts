/** The four data tables of a Modbus device. The first two hold 16-bit registers, the others single bits. */
export const TABLES = ["holding", "input", "coil", "discrete"] as const;

type Table = (typeof TABLES)[number];

/** One read or write of neighbouring items in a table. */
export interface Request {
  readonly unit: number;
  readonly table: Table;
  /** The first item, counted from 0 as on the wire. */
  readonly first: number;
  readonly count: number;
  /** What to write: two bytes an item, high byte first, so a bit is 0 or 1 in two bytes. Absent for a read. */
  readonly data?: Uint8Array;
  /** Writes even one item with the function for several. */
  readonly asMultiple?: boolean;
}

/** What a device answered. `data` is laid out as in `Request`, and empty after a write. */
export type Reply = { readonly data: Uint8Array } | { readonly exception: number };

/** The longest frame on a serial line. */
export const MAX_FRAME_BYTES = 256;
/** The most items that we read at once. A reply holds 125 registers, and more bits than any variable needs. */
export const MAX_READ_ITEMS = 125;
/** The most items that we write at once. */
export const MAX_WRITE_ITEMS = 123;

const EXCEPTION_FLAG = 0x80;
const EXCEPTION_BYTES = 5;
const WRITE_REPLY_BYTES = 8;
const READ_FUNCTIONS: Record<Table, number> = { coil: 1, discrete: 2, holding: 3, input: 4 };

const EXCEPTION_NAMES: Record<number, string> = {
  1: "illegal function",
  2: "illegal data address",
  3: "illegal data value",
  4: "device failure",
  5: "acknowledge",
  6: "device busy",
  8: "memory parity error",
  10: "gateway path unavailable",
  11: "gateway target failed to respond",
};

/** Whether a table's items are single bits. */
export function holdsBits(table: Table | undefined): boolean {
  return table === "coil" || table === "discrete";
}

/** An exception code in words. */
export function describeException(code: number): string {
  return `Modbus exception ${code}` + (code in EXCEPTION_NAMES ? ` (${EXCEPTION_NAMES[code]})` : "");
}

/** CRC-16/MODBUS. Over a whole frame, its own checksum included, it is 0. */
export function crc16(bytes: Iterable<number>): number {
  let crc = 0xffff;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0xa001 : crc >>> 1;
  }
  return crc;
}

/** The RTU frame of a request. */
export function encodeRequest(request: Request): Uint8Array<ArrayBuffer> {
  const body = [request.unit, functionOf(request), ...word(request.first), ...parameters(request)];
  const crc = crc16(body);
  return Uint8Array.of(...body, crc & 0xff, crc >>> 8);
}

/** How long the reply to `request` is, unless it is an exception. */
export function replyBytes(request: Request): number {
  return request.data ? WRITE_REPLY_BYTES : 5 + payloadBytes(request);
}

/**
 * Looks for the reply to `request` in what has arrived so far. Serial drivers and USB adapters hide the gaps between
 * frames, so a reply is known by its header and checksum wherever it starts, and noise around it does no harm.
 */
export function findReply(request: Request, received: Uint8Array): Reply | undefined {
  const code = functionOf(request);
  const header = request.data ? encodeRequest(request).subarray(0, 6) : [request.unit, code, payloadBytes(request)];
  for (let start = 0; start + EXCEPTION_BYTES <= received.length; start++) {
    const rest = received.subarray(start);
    if (isFrame(rest, [request.unit, code | EXCEPTION_FLAG], EXCEPTION_BYTES)) return { exception: rest[2] };
    if (isFrame(rest, header, replyBytes(request))) {
      return { data: request.data ? new Uint8Array(0) : unpack(request, rest.subarray(3)) };
    }
  }
  return undefined;
}

function isFrame(bytes: Uint8Array, header: ArrayLike<number>, length: number): boolean {
  if (bytes.length < length) return false;
  for (let index = 0; index < header.length; index++) if (bytes[index] !== header[index]) return false;
  return crc16(bytes.subarray(0, length)) === 0;
}

function functionOf(request: Request): number {
  if (!request.data) return READ_FUNCTIONS[request.table];
  if (request.table === "coil") return isSingle(request) ? 5 : 15;
  return isSingle(request) ? 6 : 16;
}

function isSingle({ count, asMultiple }: Request): boolean {
  return count === 1 && !asMultiple;
}

function parameters(request: Request): number[] {
  const { table, count, data } = request;
  if (!data) return word(count);
  if (isSingle(request)) return table === "coil" ? word(data[0] | data[1] ? 0xff00 : 0) : [...data];
  const payload = table === "coil" ? packBits(data) : data;
  return [...word(count), payload.length, ...payload];
}

function payloadBytes({ table, count }: Request): number {
  return holdsBits(table) ? Math.ceil(count / 8) : 2 * count;
}

function packBits(items: Uint8Array): Uint8Array {
  const packed = new Uint8Array(Math.ceil(items.length / 16));
  items.forEach((byte, index) => packed[index >> 4] |= (byte ? 1 : 0) << ((index >> 1) & 7));
  return packed;
}

function unpack({ table, count }: Request, payload: Uint8Array): Uint8Array {
  if (!holdsBits(table)) return payload.slice(0, 2 * count);
  const items = new Uint8Array(2 * count);
  for (let bit = 0; bit < count; bit++) items[2 * bit + 1] = (payload[bit >> 3] >> (bit & 7)) & 1;
  return items;
}

function word(value: number): number[] {
  return [value >>> 8, value & 0xff];
}
