import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { backup, DatabaseSync } from "node:sqlite";
import { type Files, isMissing } from "../../../hal/files/files.ts";
import { readFile, writeAtomically } from "../../../hal/files/whole_file.ts";
import { messageOf } from "../../../hal/loop/logger.ts";
import type { Setup } from "../../config/load.ts";
import { TRIAL_FILE } from "../../config/trial.ts";
import { LOCK_FILE } from "../../base/state_folder.ts";
import { Fingerprinter } from "../update/image.ts";
import { readChunks, readHead, sizeOf } from "../update/streams.ts";
import { type TarFile, writeTar } from "../update/tar.ts";
import { VERSION } from "../../base/version.ts";
import { CHECKSUMS_FILE, formatHeader, HEADER_FILE, SET_ASIDE_PREFIX } from "./format.ts";

/** A file up to this size is read in one go, so it may be replaced at any moment. */
const SMALL_FILE_BYTES = 4 * 1024 * 1024;
/** The files that a backup leaves out. */
const TEMPORARY = /(\.tmp|\.lock|-wal|-shm|-journal)$/;
const MAX_DEPTH = 16;
const SQLITE_MAGIC = "SQLite format 3\0";
const SQLITE_DAMAGE = /malformed|not a database/;

/** Writes configuration and state to `path`, and returns how many files that is. The server may be running. */
export async function writeBackup(setup: Setup, path: string, warn: (message: string) => void): Promise<number> {
  const { files } = setup.state;
  if (!(await files.stat(setup.state.path))?.isFolder) throw new Error(`There is no state folder ${setup.state.path}`);
  if (isInside(setup.state.path, path) && !TEMPORARY.test(path)) {
    throw new Error(`${path} is in the state folder; put the backup elsewhere`);
  }
  if ((await files.stat(path))?.isFolder) throw new Error(`${path} is a folder; name the file, as in panel-7.tar`);
  const { config, sources } = await findConfiguration(setup, warn);
  for await (const source of walk(files, setup.state.path, 0)) {
    sources.set(nameOf("state", setup.state.path, source), source);
  }
  const checksums: Record<string, string> = {};
  const snapshot = `${path}.snapshot.tmp`;

  async function* entries(): AsyncGenerator<TarFile> {
    const header = formatHeader({ version: VERSION, created: new Date().toISOString(), config });
    yield summed(textFile(HEADER_FILE, header), checksums);
    for (const [name, source] of sources) {
      const entry = await capture(files, { name, source, snapshot }, warn);
      if (entry) yield summed(entry, checksums);
    }
    yield textFile(CHECKSUMS_FILE, JSON.stringify(checksums, null, 2));
  }

  try {
    // It holds private keys and password hashes.
    await writeAtomically(files, path, writeTar(entries()), 0o600);
  } finally {
    await files.remove(snapshot);
  }
  return Object.keys(checksums).length - 1;
}

/** The configuration's name in the archive, and the files outside the state folder that go with it. */
async function findConfiguration(
  { config, configPath, dropInPaths, state }: Setup,
  warn: (message: string) => void,
): Promise<{ config?: string; sources: Map<string, string> }> {
  const sources = new Map<string, string>();
  if (configPath === undefined) return { sources };
  const folder = dirname(resolve(configPath));
  for (const path of [resolve(configPath), ...dropInPaths.map((path) => resolve(path)), ...pathsIn(config)]) {
    if (isInside(state.path, path) || (await state.files.stat(path))?.isFolder !== false) continue;
    if (isInside(folder, path)) sources.set(nameOf("config", folder, path), path);
    else warn(`${path} is not in the backup, because it is outside the configuration's folder; copy it yourself`);
  }
  const isInState = isInside(state.path, configPath);
  return { config: isInState ? nameOf("state", state.path, configPath) : `config/${basename(configPath)}`, sources };
}

/** Reading a configuration makes each path in it absolute. */
function pathsIn(value: unknown): string[] {
  if (typeof value === "string") return isAbsolute(value) ? [value] : [];
  if (typeof value !== "object" || value === null) return [];
  return (value instanceof Map ? [...value.values()] : Object.values(value)).flatMap(pathsIn);
}

async function* walk(files: Files, folder: string, depth: number): AsyncGenerator<string> {
  if (depth > MAX_DEPTH) throw new Error(`${folder} is more than ${MAX_DEPTH} folders deep; is a link in a circle?`);
  for (const name of await files.list(folder)) {
    if (TEMPORARY.test(name)) continue;
    if (depth === 0 && (name === LOCK_FILE || name === TRIAL_FILE || name.startsWith(SET_ASIDE_PREFIX))) continue;
    const path = join(folder, name);
    if ((await files.stat(path))?.isFolder) yield* walk(files, path, depth + 1);
    else yield path;
  }
}

/** A file as it is at one moment, or undefined if it has just been removed. */
async function capture(
  files: Files,
  { name, source, snapshot }: { name: string; source: string; snapshot: string },
  warn: (message: string) => void,
): Promise<TarFile | undefined> {
  try {
    const info = await files.stat(source);
    if (!info) return undefined;
    if (await isDatabase(files, source) && await takeSnapshot(files, source, snapshot, warn)) {
      return { name, mode: info.mode, size: await sizeOf(files, snapshot), content: readChunks(files, snapshot) };
    }
    if (info.size > SMALL_FILE_BYTES) return { name, ...info, content: readChunks(files, source) };
    const bytes = await readFile(files, source, 2 * SMALL_FILE_BYTES);
    return { name, mode: info.mode, size: bytes.length, content: [bytes] };
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

async function isDatabase(files: Files, path: string): Promise<boolean> {
  return String.fromCharCode(...(await readHead(files, path)).subarray(0, SQLITE_MAGIC.length)) === SQLITE_MAGIC;
}

/** Copies a database as one transaction sees it. False if it is too damaged for that. */
async function takeSnapshot(files: Files, from: string, to: string, warn: (message: string) => void): Promise<boolean> {
  await (await files.create(to, 0o600)).close();
  try {
    using database = new DatabaseSync(from, { readOnly: true });
    database.exec("PRAGMA busy_timeout = 30000");
    // The copy is made in one step. Otherwise each commit of the server would restart it.
    await backup(database, to, { rate: 2 ** 31 - 1 });
    return true;
  } catch (error) {
    if (!SQLITE_DAMAGE.test(messageOf(error))) throw new Error(`Cannot copy ${from}: ${messageOf(error)}`);
    warn(`${from} is a damaged database; it is saved as it is`);
    return false;
  }
}

function summed(file: TarFile, checksums: Record<string, string>): TarFile {
  async function* content(): AsyncGenerator<Uint8Array> {
    const fingerprinter = new Fingerprinter();
    for await (const bytes of file.content) {
      fingerprinter.add(bytes);
      yield bytes;
    }
    checksums[file.name] = fingerprinter.finish().sha256;
  }
  return { ...file, content: content() };
}

function textFile(name: string, text: string): TarFile {
  const bytes = new TextEncoder().encode(text);
  return { name, mode: 0o644, size: bytes.length, content: [bytes] };
}

function nameOf(root: string, folder: string, path: string): string {
  return [root, ...relative(folder, path).split(sep)].join("/");
}

function isInside(folder: string, path: string): boolean {
  return resolve(path).startsWith(resolve(folder) + sep);
}
