import { createPrivateKey, X509Certificate } from "node:crypto";
import type { Files } from "../../../../hal/files/files.ts";
import { readFile, readTextFile } from "../../../../hal/files/whole_file.ts";
import { messageOf } from "../../../../hal/loop/logger.ts";
import type { LinkSettings } from "../../../../hal/net/link.ts";
import { decodeText } from "../../../../hal/files/text.ts";
import { UsageError } from "../../../base/usage_error.ts";

const MAX_PASSWORD_FILE_BYTES = 4096;
const MAX_PEM_FILE_BYTES = 1024 * 1024;
const DER_SEQUENCE = 0x30;

/** The files for TLS to a broker. */
export interface TlsFiles {
  readonly caFile?: string;
  readonly certificateFile?: string;
  readonly keyFile?: string;
}

/** The first line of a file. */
export async function readPassword(files: Files, path: string | undefined): Promise<string | undefined> {
  if (path === undefined) return undefined;
  const [password] = (await readTextFile(files, path, MAX_PASSWORD_FILE_BYTES).catch(asUsageError)).split("\n");
  if (password === "") throw new UsageError(`${path} must have the broker's password on its first line`);
  return password;
}

/** Reads and checks the files now, as the runtime would only say at each connection that something is wrong. */
export async function readTls(files: Files, paths: TlsFiles): Promise<LinkSettings["tls"]> {
  const read = async (path: string | undefined, what: string, toPem: ToPem): Promise<string | undefined> => {
    if (path === undefined) return undefined;
    const bytes = await readFile(files, path, MAX_PEM_FILE_BYTES).catch(asUsageError);
    try {
      return toPem(bytes, path);
    } catch {
      throw new UsageError(`${path} does not hold ${what}`);
    }
  };
  const ca = await read(paths.caFile, "a certificate in PEM or DER", certificatesOf);
  const certificate = await read(paths.certificateFile, "a certificate in PEM or DER", certificatesOf);
  const key = await read(paths.keyFile, "a private key in PEM, with no password", keyOf);
  if (certificate && key && !new X509Certificate(certificate).checkPrivateKey(createPrivateKey(key))) {
    throw new UsageError(`${paths.keyFile} is not the key of ${paths.certificateFile}`);
  }
  return ca || certificate ? { ca, certificate, key } : undefined;
}

type ToPem = (bytes: Uint8Array, path: string) => string;

function certificatesOf(bytes: Uint8Array, path: string): string {
  if (bytes[0] === DER_SEQUENCE) return new X509Certificate(bytes).toString();
  const blocks = decodeText(bytes, path).match(/-----BEGIN CERTIFICATE-----[^]*?-----END CERTIFICATE-----/g) ?? [""];
  return blocks.map((block) => new X509Certificate(block).toString()).join("\n");
}

function keyOf(bytes: Uint8Array, path: string): string {
  return createPrivateKey(decodeText(bytes, path)).export({ type: "pkcs8", format: "pem" }).toString();
}

function asUsageError(error: unknown): never {
  throw new UsageError(messageOf(error));
}
