// Reading and writing a server's FileType objects (Part 20, 4.2).
import type { NodeId, Variant } from "../types/builtin.ts";
import type { Client } from "./client.ts";
import type { RequestOptions } from "./options.ts";

const READ = 1, WRITE_FROM_EMPTY = 6;
const BLOCK_BYTES = 60 * 1024;

/** Opens a file and yields its blocks. It closes the file when the reading ends, for whatever reason. */
export async function* downloadFile(
  client: Client,
  file: NodeId,
  options?: RequestOptions,
): AsyncGenerator<Uint8Array> {
  const read = await client.find("Read", { from: file }), handle = await open(client, file, READ, options);
  try {
    for (;;) {
      const inputs = [handle, { type: "Int32", value: BLOCK_BYTES }];
      const [block] = await client.call<[Uint8Array | null]>(file, read, inputs, options);
      if (!block?.length) return;
      yield block;
    }
  } finally {
    await close(client, file, handle);
  }
}

/** Opens a file, replaces its content, and returns the open handle for the method that commits it. */
export async function uploadFile(
  client: Client,
  file: NodeId,
  content: Uint8Array,
  options?: RequestOptions,
): Promise<Variant> {
  const write = await client.find("Write", { from: file }),
    handle = await open(client, file, WRITE_FROM_EMPTY, options);
  try {
    for (let at = 0; at < content.length; at += BLOCK_BYTES) {
      const block = { type: "ByteString", value: content.subarray(at, at + BLOCK_BYTES) };
      await client.call(file, write, [handle, block], options);
    }
    return handle;
  } catch (error) {
    await close(client, file, handle);
    throw error;
  }
}

async function open(client: Client, file: NodeId, mode: number, options?: RequestOptions): Promise<Variant> {
  const [value] = await client.call<[number]>(file, "Open", [{ type: "Byte", value: mode }], options);
  return { type: "UInt32", value };
}

/** The handle ends with the session anyway, so a failure here must not hide the one that came before. */
async function close(client: Client, file: NodeId, handle: Variant): Promise<void> {
  await client.call(file, "Close", [handle]).catch((): void => {});
}
