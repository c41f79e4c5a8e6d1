import { createHash, type Hash } from "node:crypto";
import { isVersion } from "./version.ts";

/** What is known about an image: enough to tell whether a file is that image, whole. */
export interface Release {
  readonly version: string;
  /** The machine it runs on, such as "x86_64-linux"; "any" for a script such as the bundle. */
  readonly target: string;
  readonly size: number;
  /** In lower-case hexadecimal. */
  readonly sha256: string;
  /** The hash of the whole package that it came in, if it came in one. DI clients know a version by this. */
  readonly packageSha256?: string;
}

/** The size and hash of a file. */
export type Fingerprint = Pick<Release, "size" | "sha256">;

/** The target of an image that needs only its interpreter. */
export const ANY_TARGET = "any";

/** The target of this machine. */
export const THIS_TARGET: string = `${Deno.build.arch}-${Deno.build.os}`;

const ELF_MACHINES: Record<number, string> = { 62: "x86_64", 183: "aarch64" };

/** The target of an image that starts with `head`, or undefined if Linux could not execute it. */
export function targetOf(head: Uint8Array): string | undefined {
  const start = String.fromCharCode(...head.subarray(0, 4));
  if (start.startsWith("#!")) return ANY_TARGET;
  if (start !== "\x7fELF" || head.length < 20) return undefined;
  const machine = head[18] | head[19] << 8;
  return `${ELF_MACHINES[machine] ?? `elf${machine}`}-linux`;
}

/** Whether an image for `target` runs on `machine`. */
export function runsOn(target: string, machine: string): boolean {
  return target === ANY_TARGET || target === machine;
}

/** Whether parsed JSON describes an image. */
export function isRelease(value: unknown): value is Release {
  const { version, target, size, sha256, packageSha256 = sha256 } = (value ?? {}) as Record<string, unknown>;
  return isVersion(version) && typeof target === "string" && /^[\w.-]{1,64}$/.test(target) &&
    typeof size === "number" && Number.isSafeInteger(size) && size > 0 &&
    [sha256, packageSha256].every((hash) => typeof hash === "string" && /^[0-9a-f]{64}$/.test(hash));
}

/** Works out the fingerprint of bytes as they pass. */
export class Fingerprinter {
  readonly #hash: Hash = createHash("sha256");
  #size: number = 0;

  add(bytes: Uint8Array): void {
    this.#hash.update(bytes);
    this.#size += bytes.length;
  }

  finish(): Fingerprint {
    return { size: this.#size, sha256: this.#hash.digest("hex") };
  }
}

/** Reads `content` to its end. */
export async function fingerprintOf(content: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<Fingerprint> {
  const fingerprinter = new Fingerprinter();
  for await (const bytes of content) fingerprinter.add(bytes);
  return fingerprinter.finish();
}
