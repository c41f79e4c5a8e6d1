/**
 * A backup is a tar archive: `backup.json`, the state folder under `state/`, a configuration that is kept elsewhere
 * under `config/`, and last `checksums.json`.
 */
import { Refusal } from "../update/refusal.ts";

const FORMAT = 1;
const PRODUCT = "mtcua";

/** The first file of a backup. */
export const HEADER_FILE = "backup.json";
/** The last file of a backup: the SHA-256 of each one before it, by name. */
export const CHECKSUMS_FILE = "checksums.json";
/** The folders in which a restore sets the earlier state aside start with this. */
export const SET_ASIDE_PREFIX = "before-restore-";

/** What a backup says of itself. */
export interface BackupHeader {
  /** The version of the program that made it. */
  readonly version: string;
  readonly created: string;
  /** The configuration's name in the archive, if there is one. */
  readonly config?: string;
}

/** The content of the first file. */
export function formatHeader(header: BackupHeader): string {
  return JSON.stringify({ format: FORMAT, product: PRODUCT, ...header }, null, 2) + "\n";
}

/** Reads the first file. */
export function parseHeader(text: string): BackupHeader {
  const { format, product, version, created, config } = parseObject(text, HEADER_FILE);
  if (typeof format === "number" && format > FORMAT) {
    throw new Refusal(`it has format ${format}, and this version reads format ${FORMAT}; update this panel first`);
  }
  const isSound = format === FORMAT && product === PRODUCT && typeof version === "string" &&
    typeof created === "string" && (config === undefined || typeof config === "string");
  if (!isSound) throw new Refusal(`its ${HEADER_FILE} is damaged`);
  return { version, created, config };
}

/** Reads one of a backup's JSON files. */
export function parseObject(text: string, name: string): Record<string, unknown> {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    throw new Refusal(`its ${name} is damaged`);
  }
}
