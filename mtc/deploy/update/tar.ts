// Written here because packages must be verified as they arrive and come out the same byte for byte. node-tar misreads
// some names that released backups hold, and modern-tar can only be read as asynchronous streams.
import { Refusal } from "./refusal.ts";

/** A regular file in an archive. */
export interface TarEntry {
  readonly name: string;
  readonly size: number;
  readonly mode: number;
}

/** A piece of an entry. Every entry gives at least one, even an empty entry. */
export interface TarPiece {
  readonly entry: TarEntry;
  /** A view of the bytes that were pushed. */
  readonly bytes: Uint8Array;
  readonly first: boolean;
  readonly last: boolean;
}

const BLOCK = 512;
const END_BYTES = 2 * BLOCK;
const MAX_EXTENDED_HEADER_BYTES = 8192;
/** Tools pad an archive to a whole record: 10 kB by default, seldom more. */
const MAX_TRAILER_BYTES = 1 << 20;

/** Where each field of a ustar header starts and ends. */
const FIELD = {
  name: [0, 100],
  mode: [100, 108],
  owner: [108, 116],
  group: [116, 124],
  size: [124, 136],
  modified: [136, 148],
  checksum: [148, 156],
  type: [156, 157],
  magic: [257, 265],
  prefix: [345, 500],
} as const;
type Field = keyof typeof FIELD;

/** The bytes of a POSIX tar archive. They hold no times or owners, so equal files give an equal archive. */
export async function* writeTar(
  files: AsyncIterable<TarFile> | Iterable<TarFile>,
): AsyncGenerator<Uint8Array, void, undefined> {
  for await (const file of files) {
    const fits = /^[ -~]{1,100}$/.test(file.name);
    if (!fits) {
      const record = pathRecord(file.name);
      yield* [header({ name: "PaxHeader", size: record.length, mode: 0o644 }, "x"), record, padding(record.length)];
    }
    yield header(fits ? file : { ...file, name: "LongName" }, "0");
    let size = 0;
    for await (const bytes of file.content) {
      size += bytes.length;
      yield bytes;
    }
    if (size !== file.size) throw new Error(`${file.name} changed while it was being read`);
    yield padding(size);
  }
  yield new Uint8Array(END_BYTES);
}

/** An entry with its content, for `writeTar`. */
export interface TarFile extends TarEntry {
  readonly content: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

/** Reads a tar archive as it arrives, in constant memory. Folders are skipped; links and devices are refused. */
export class TarReader {
  readonly #block: Uint8Array = new Uint8Array(BLOCK);
  #filled: number = 0;
  #headers: number = 0;
  #entry: TarEntry | undefined;
  #remaining: number = 0;
  #padding: number = 0;
  /** Collects a pax header, which describes the entry after it. */
  #extended: Uint8Array | undefined;
  #nextName: string | undefined;
  #trailerBytes: number = 0;

  /** Takes the next bytes of the archive, and gives the pieces of files in them. Throws a `Refusal`. */
  *push(chunk: Uint8Array): Generator<TarPiece, void, undefined> {
    while (chunk.length > 0) {
      if (this.#trailerBytes > 0) return this.#takeTrailer(chunk);
      const wanted = this.#entry ? this.#remaining : this.#padding || BLOCK - this.#filled;
      const bytes = chunk.subarray(0, wanted);
      chunk = chunk.subarray(bytes.length);
      if (this.#entry) yield* this.#takeContent(this.#entry, bytes);
      else if (this.#padding > 0) this.#padding -= bytes.length;
      else yield* this.#takeHeader(bytes);
    }
  }

  /** Throws a `Refusal` unless the whole archive has been pushed. */
  finish(): void {
    if (this.#trailerBytes >= END_BYTES) return;
    if (this.#headers === 0) throw new Refusal(this.#filled > 0 ? "it is too short for a tar archive" : "it is empty");
    throw new Refusal("it is cut short; copy it again");
  }

  *#takeHeader(bytes: Uint8Array): Generator<TarPiece, void, undefined> {
    const block = this.#block;
    block.set(bytes, this.#filled);
    this.#filled += bytes.length;
    if (this.#filled < BLOCK) return;
    this.#filled = 0;
    if (this.#headers > 0 && isZero(block)) return this.#takeTrailer(block);
    this.#checkHeader();
    const prefix = text(block, "magic") === "ustar" ? text(block, "prefix") : "";
    const name = this.#nextName ?? (prefix && prefix + "/") + text(block, "name");
    const entry = { name: name.replace(/^\.\//, ""), size: octal(block, "size"), mode: octal(block, "mode") };
    if (Number.isNaN(entry.size + entry.mode)) throw new Refusal("a header in it is damaged");
    this.#nextName = undefined;
    const type = text(block, "type") || "0";
    if (type === "5") return;
    if (type === "x" && entry.size <= MAX_EXTENDED_HEADER_BYTES) this.#extended = new Uint8Array(entry.size);
    else if (type !== "0") throw new Refusal(`it holds ${JSON.stringify(entry.name)}, which is not a plain file`);
    this.#entry = entry;
    this.#remaining = entry.size;
    if (entry.size === 0) yield* this.#takeContent(entry, new Uint8Array(0));
  }

  #checkHeader(): void {
    const block = this.#block;
    const isFirst = this.#headers++ === 0;
    if (text(block, "magic").startsWith("ustar") && octal(block, "checksum") === checksum(block)) return;
    if (!isFirst) throw new Refusal("a header in it is damaged");
    if (block[0] === 0x1f && block[1] === 0x8b) throw new Refusal("it is compressed; run gunzip on it first");
    throw new Refusal("it is not a tar archive");
  }

  *#takeContent(entry: TarEntry, bytes: Uint8Array): Generator<TarPiece, void, undefined> {
    const offset = entry.size - this.#remaining;
    const extended = this.#extended;
    this.#remaining -= bytes.length;
    const last = this.#remaining === 0;
    if (last) {
      this.#entry = this.#extended = undefined;
      this.#padding = paddingAfter(entry.size);
    }
    if (!extended) return yield { entry, bytes, first: offset === 0, last };
    extended.set(bytes, offset);
    if (last) this.#nextName = pathIn(extended);
  }

  #takeTrailer(bytes: Uint8Array): void {
    this.#trailerBytes += bytes.length;
    if (this.#trailerBytes > MAX_TRAILER_BYTES || !isZero(bytes)) throw new Refusal("it has data after its end");
  }
}

function header(entry: TarEntry, type: string): Uint8Array {
  const block = new Uint8Array(BLOCK);
  const put = (field: Field, value: string | number): void => {
    const [start, end] = FIELD[field];
    const written = typeof value === "string" ? value : value.toString(8).padStart(end - start - 1, "0");
    if (typeof value === "number" && written.length >= end - start) throw new Error(`${entry.name} is too large`);
    new TextEncoder().encodeInto(written, block.subarray(start, end));
  };
  put("name", entry.name);
  put("mode", entry.mode);
  put("size", entry.size);
  for (const field of ["owner", "group", "modified"] as const) put(field, 0);
  put("type", type);
  put("magic", "ustar\x0000");
  put("checksum", checksum(block));
  return block;
}

/** A pax record starts with its own length, those digits included. */
function pathRecord(name: string): Uint8Array {
  const rest = new TextEncoder().encode(` path=${name}\n`).length;
  const length = rest + String(rest + String(rest).length).length;
  return new TextEncoder().encode(`${length} path=${name}\n`);
}

/** The name that pax records give, if they give one. */
function pathIn(records: Uint8Array): string | undefined {
  while (records.length > 0) {
    const length = parseInt(String.fromCharCode(...records.subarray(0, 8)), 10);
    if (!(length > 0)) break;
    const path = /^\d+ path=(.*)\n$/s.exec(new TextDecoder().decode(records.subarray(0, length)))?.[1];
    if (path) return path;
    records = records.subarray(length);
  }
  return undefined;
}

function checksum(block: Uint8Array): number {
  const [start, end] = FIELD.checksum;
  return block.reduce((sum, byte, at) => sum + (at >= start && at < end ? 0x20 : byte), 0);
}

function text(block: Uint8Array, field: Field): string {
  return new TextDecoder().decode(block.subarray(...FIELD[field])).split("\0", 1)[0];
}

function octal(block: Uint8Array, field: Field): number {
  const digits = text(block, field).trim();
  return /^[0-7]+$/.test(digits) ? parseInt(digits, 8) : NaN;
}

function paddingAfter(size: number): number {
  return (BLOCK - size % BLOCK) % BLOCK;
}

function padding(size: number): Uint8Array {
  return new Uint8Array(paddingAfter(size));
}

function isZero(bytes: Uint8Array): boolean {
  return bytes.every((byte) => byte === 0);
}
