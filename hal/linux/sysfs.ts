import { join } from "node:path";
import { messageOf } from "../loop/logger.ts";
import { reasonOf } from "../loop/os_error.ts";
import { DeviceError, openingError, troubleOf } from "./device_error.ts";
import { Errno } from "./libc.ts";

const ENOTDIR = 20;

/** The text of one of the kernel's files, trimmed; undefined when there is no such file. */
export async function readAttribute(path: string): Promise<string | undefined> {
  try {
    return (await Deno.readTextFile(path)).replaceAll("\0", "").trim();
  } catch (error) {
    if (errnoOf(error) === Errno.ENOENT || errnoOf(error) === ENOTDIR) return undefined;
    throw await translate(error, "read", path);
  }
}

/** Like `readAttribute`, for what only describes a device: a file that cannot be read, or is empty, counts as absent. */
export async function peekAttribute(path: string): Promise<string | undefined> {
  return await readAttribute(path).catch(() => undefined) || undefined;
}

/** Like `peekAttribute`, for a whole number. */
export async function peekNumber(path: string): Promise<number | undefined> {
  return wholeNumber(await peekAttribute(path));
}

/** The whole number in a file that must be there. */
export async function readNumber(path: string): Promise<number> {
  const text = await readAttribute(path);
  if (text === undefined) throw new DeviceError("gone", `Cannot read ${path}: it has gone`);
  const number = wholeNumber(text);
  if (number === undefined) throw new DeviceError("failed", `${path} holds no number`);
  return number;
}

/** Writes to a file that must be there. */
export async function writeAttribute(path: string, value: string | number): Promise<void> {
  try {
    await Deno.writeTextFile(path, `${value}\n`, { create: false });
  } catch (error) {
    throw await translate(error, "write", path);
  }
}

/** The names in a folder, with hwmon2 before hwmon10; none if it is not there. */
export async function listNames(folder: string): Promise<string[]> {
  const names = await Array.fromAsync(Deno.readDir(folder), ({ name }) => name).catch((): string[] => []);
  const padded = (name: string): string => name.replace(/\d+/g, (digits) => digits.padStart(10, "0"));
  return names.sort((a, b) => padded(a) < padded(b) ? -1 : 1);
}

/** Where the devices of a class, such as "hwmon", are listed under a root folder. */
export function classFolder(root: string, name: string): string {
  return join(root, "sys/class", name);
}

/** Whether a name fits a pattern in which `*` stands for any text. Letter case and kinds of space are ignored. */
export function matches(pattern: string, name: string): boolean {
  const fold = (text: string): string => text.toLowerCase().replace(/\s+/g, " ").trim();
  const [head, ...parts] = fold(pattern).split("*");
  const text = fold(name);
  const tail = parts.pop();
  if (tail === undefined) return text === head;
  let at = head.length;
  for (const part of parts) {
    at = text.indexOf(part, at);
    if (at < 0) return false;
    at += part.length;
  }
  return text.startsWith(head) && text.endsWith(tail) && at + tail.length <= text.length;
}

/** The first device of a class whose name fits `pattern`. */
export async function findInClass(root: string, name: string, pattern: string): Promise<string> {
  const folder = classFolder(root, name);
  const names = await listNames(folder);
  const found = names.find((name) => matches(pattern, name));
  if (found === undefined) throw notFound(JSON.stringify(pattern), folder, names);
  return join(folder, found);
}

/** The error for a device that is not among `others` in a folder. */
export function notFound(wanted: string, folder: string, others: readonly string[]): DeviceError {
  const known = [...new Set(others)].slice(0, 12).join(", ") || "none";
  return new DeviceError("gone", `Cannot find ${wanted} in ${folder}, which has ${known}`);
}

/**
 * Remembers where a device was found. The kernel numbers devices anew when they come back, so once it has gone it is
 * looked for again.
 */
export class Located<Place> {
  readonly #find: () => Promise<Place>;
  #place: Place | undefined;

  constructor(find: () => Promise<Place>) {
    this.#find = find;
  }

  async use<Result>(work: (place: Place) => Result | Promise<Result>): Promise<Result> {
    const wasKnown = this.#place !== undefined;
    try {
      return await work(this.#place ??= await this.#find());
    } catch (error) {
      if (!(error instanceof DeviceError && error.trouble === "gone")) throw error;
      this.#place = undefined;
      if (wasKnown) return this.use(work);
      throw error;
    }
  }
}

function wholeNumber(text: string = ""): number | undefined {
  return /^-?\d+$/.test(text) ? Number(text) : undefined;
}

function errnoOf(error: unknown): number {
  return Number(/\(os error (\d+)\)/.exec(messageOf(error))?.[1] ?? 0);
}

async function translate(error: unknown, action: string, path: string): Promise<DeviceError> {
  const errno = errnoOf(error);
  if (troubleOf(errno) === "denied") return await openingError(path, errno, reasonOf(error));
  return new DeviceError(troubleOf(errno), `Cannot ${action} ${path}: ${reasonOf(error)}`, errno);
}
