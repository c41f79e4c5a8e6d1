// Certificates, revocation lists and keys in the forms that people are handed them.
import type { Files } from "../../hal/files/files.ts";
import { finishNow, type Steps } from "../../hal/loop/work_queue.ts";
import { readFile } from "../../hal/files/whole_file.ts";
import { decodeText } from "../../hal/files/text.ts";
import { type Certificate, parseCertificate } from "./certificate.ts";
import type { CryptoProvider } from "./crypto.ts";
import { Element, FormatError, Tag } from "./der.ts";
import { MAX_LIST_ENTRIES, readRevocationList, type RevocationList } from "./revocation_list.ts";

/** All that one file holds. */
export interface PkiFile {
  readonly certificates: Certificate[];
  readonly revocationLists: RevocationList[];
  /** Each in clean PEM (a string) or in DER, and perhaps encrypted. */
  readonly keys: (string | Uint8Array)[];
}

/** Runs work that has pauses in it. A server lets its loop turn at each. */
export type StepRunner = <T>(steps: Steps<T>) => T | Promise<T>;

/** The largest file that is read. */
const MAX_PKI_FILE_BYTES = 1024 * 1024;

const PKCS7_SIGNED_DATA = "1.2.840.113549.1.7.2";
const PKCS12_VERSION = 3;
const PEM_BLOCK = /-----BEGIN ([A-Z0-9 ]{1,40})-----([^]*?)(-----END \1-----|$)/gi;

/** Reads a file in DER, PEM, bare Base64 or PKCS #7. What it throws names the file and the cause. */
export async function readPkiFile(
  files: Files,
  crypto: CryptoProvider,
  path: string,
  run: StepRunner = finishNow,
): Promise<PkiFile> {
  const bytes = await readFile(files, path, MAX_PKI_FILE_BYTES);
  try {
    return await run(readContent(crypto, bytes));
  } catch (error) {
    throw error instanceof FormatError ? new FormatError(`Cannot use ${path}: ${error.message}`) : error;
  }
}

/** Parses the content of such a file, or throws a `FormatError`. */
export function parsePkiFile(crypto: CryptoProvider, bytes: Uint8Array): PkiFile {
  return finishNow(readContent(crypto, bytes));
}

function* readContent(crypto: CryptoProvider, bytes: Uint8Array): Steps<PkiFile> {
  const found: PkiFile = { certificates: [], revocationLists: [], keys: [] };
  yield* isDer(bytes) ? addDer(crypto, bytes, found) : addText(crypto, textOf(bytes), found);
  return found;
}

/** DER as text, for a label such as `CERTIFICATE`. */
export function toPem(label: string, der: Uint8Array): string {
  return `-----BEGIN ${label}-----\n${der.toBase64().replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`;
}

/** A sequence with a long length, which no text starts with. */
function isDer(bytes: Uint8Array): boolean {
  return bytes[0] === 0x30 && bytes[1] >= 0x80 && bytes[1] <= 0x84;
}

function textOf(bytes: Uint8Array): string {
  try {
    return decodeText(bytes, "");
  } catch {
    // Only the comments around a block can be in a legacy code page.
    return new TextDecoder("latin1").decode(bytes);
  }
}

function* addText(crypto: CryptoProvider, text: string, found: PkiFile): Steps<void> {
  const blocks = [...text.matchAll(PEM_BLOCK)];
  if (blocks.length === 0) {
    const der = fromBase64(text);
    if (der && isDer(der)) return yield* addDer(crypto, der, found);
    throw new FormatError(text.trim() ? "it is no certificate, revocation list or key in PEM or DER" : "it is empty");
  }
  for (const [, anyCaseLabel, body, end] of blocks) {
    const label = anyCaseLabel.toUpperCase();
    if (!end) throw new FormatError(`it is cut short: the line -----END ${label}----- is missing`);
    const lines = body.split(/[\r\n]+/).map((line) => line.trim());
    const headers = lines.filter((line) => line.includes(":")).map((line) => `${line}\n`).join("");
    const der = fromBase64(lines.filter((line) => !line.includes(":")).join(""));
    if (!der) throw new FormatError(`its ${label} block is not valid Base64`);
    if (label.endsWith("REQUEST")) throw new FormatError("it is a signing request, not a certificate");
    if (label.endsWith("PRIVATE KEY")) {
      found.keys.push(toPem(label, der).replace("\n", () => `\n${headers && `${headers}\n`}`));
    } else if (/CERTIFICATE|CRL|PKCS7/.test(label)) yield* addDer(crypto, der, found);
  }
}

function fromBase64(text: string): Uint8Array | undefined {
  try {
    return Uint8Array.fromBase64(text.replace(/\s/g, ""));
  } catch {
    return undefined;
  }
}

/** Tells the kinds apart by their shape, as file names and PEM labels are often wrong. */
function* addDer(crypto: CryptoProvider, der: Uint8Array, found: PkiFile): Steps<void> {
  for (let rest = der; isDer(rest) || rest === der;) {
    const whole = Element.decode(rest, MAX_LIST_ENTRIES);
    const first = whole.at(0);
    rest = rest.subarray(whole.bytes.length);
    if (first.tag === Tag.objectId && first.objectId === PKCS7_SIGNED_DATA) {
      const lists = whole.at(1).at(0).children.filter(({ tag }) => tag >= Tag.context(0));
      for (const { bytes } of lists.flatMap(({ children }) => children)) yield* addSigned(crypto, bytes, found);
    } else if (first.tag === Tag.integer && first.count === PKCS12_VERSION) {
      throw new FormatError("it is PKCS #12; convert it with `openssl pkcs12 -in FILE -out FILE.pem`");
    } else if (first.tag === Tag.integer || whole.at(1).tag === Tag.octetString) {
      found.keys.push(whole.bytes);
    } else {
      yield* addSigned(crypto, whole.bytes, found);
    }
  }
}

function* addSigned(crypto: CryptoProvider, der: Uint8Array, found: PkiFile): Steps<void> {
  const isList = Element.decode(der, MAX_LIST_ENTRIES).at(0).children.some(({ isTime }) => isTime);
  if (isList) found.revocationLists.push(yield* readRevocationList(der));
  else found.certificates.push(parseCertificate(crypto, der));
  yield;
}
