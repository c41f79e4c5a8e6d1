import { dirname, join } from "node:path";
import type { Files, FileWriter } from "../../../hal/files/files.ts";
import { makeDurableFolder } from "../../../hal/files/whole_file.ts";
import { Fingerprinter } from "../update/image.ts";
import { Refusal } from "../update/refusal.ts";
import { type TarEntry, TarReader } from "../update/tar.ts";
import { type BackupHeader, CHECKSUMS_FILE, HEADER_FILE, parseHeader, parseObject } from "./format.ts";

const MAX_FILES = 20_000;
const MAX_JSON_BYTES = 8 * 1024 * 1024;

/** A backup that has been unpacked and verified. */
export interface Unpacked extends BackupHeader {
  /** Its files, each starting with `state/` or `config/`. */
  readonly names: readonly string[];
}

/** Unpacks a backup below `folder`, synced, and checks every file against its hash. Throws a `Refusal`. */
export async function unpack(files: Files, archive: AsyncIterable<Uint8Array>, folder: string): Promise<Unpacked> {
  const tar = new TarReader();
  const sums = new Map<string, string>();
  let header: BackupHeader | undefined;
  let checksums: Record<string, unknown> | undefined;
  let writer: FileWriter | undefined;
  let fingerprinter = new Fingerprinter();
  let json: Uint8Array<ArrayBuffer>[] = [];
  try {
    for await (const chunk of archive) {
      for (const { entry, bytes, first, last } of tar.push(chunk)) {
        if (first) {
          checkEntry(entry, sums);
          writer = isOwnFile(entry) ? undefined : await create(files, join(folder, entry.name), entry.mode);
          [fingerprinter, json] = [new Fingerprinter(), []];
        }
        fingerprinter.add(bytes);
        if (writer) await writer.write(bytes);
        else json.push(bytes.slice());
        if (!last) continue;
        sums.set(entry.name, fingerprinter.finish().sha256);
        if (entry.name === HEADER_FILE) header = parseHeader(await new Blob(json).text());
        if (entry.name === CHECKSUMS_FILE) checksums = parseObject(await new Blob(json).text(), CHECKSUMS_FILE);
        await writer?.sync();
        await writer?.close();
        if (writer) await files.syncFolder(dirname(join(folder, entry.name)));
        writer = undefined;
      }
    }
  } finally {
    await writer?.close();
  }
  tar.finish();
  if (!header || !checksums) throw new Refusal(`it lacks ${header ? CHECKSUMS_FILE : HEADER_FILE}`);
  sums.delete(CHECKSUMS_FILE);
  for (const name of [...sums.keys(), ...Object.keys(checksums), header.config ?? HEADER_FILE]) {
    if (!sums.has(name) || sums.get(name) !== checksums[name]) throw new Refusal(`its ${name} is damaged or missing`);
  }
  return { ...header, names: [...sums.keys()].slice(1) };
}

function isOwnFile({ name }: TarEntry): boolean {
  return name === HEADER_FILE || name === CHECKSUMS_FILE;
}

function checkEntry(entry: TarEntry, earlier: ReadonlyMap<string, string>): void {
  if (earlier.size === 0 && entry.name !== HEADER_FILE) throw new Refusal("it is not a backup of mtcua");
  if (earlier.size > MAX_FILES) throw new Refusal(`it holds more than ${MAX_FILES} files`);
  const [root, ...parts] = entry.name.split("/");
  const isInPlace = (root === "state" || root === "config") && parts.length > 0 &&
    parts.every((part) => !/^\.{0,2}$|[\\\0]/.test(part));
  if (earlier.has(entry.name) || !(isOwnFile(entry) ? entry.size <= MAX_JSON_BYTES : isInPlace)) {
    throw new Refusal(`it holds ${JSON.stringify(entry.name)}, which has no place in a backup`);
  }
}

async function create(files: Files, path: string, mode: number): Promise<FileWriter> {
  await makeDurableFolder(files, dirname(path), 0o700);
  return await files.create(path, mode & 0o755 | 0o600);
}
