import { dirname } from "node:path";
import { parse, stringify, TomlError } from "npm:smol-toml@1.9.1";
import type { Files } from "../../../hal/files/files.ts";
import { readTextFile } from "../../../hal/files/whole_file.ts";
import { messageOf } from "../../../hal/loop/logger.ts";
import { UsageError } from "../usage_error.ts";
import { fold, isTable, type KeyPath, type Schema, SchemaError } from "./schema.ts";
import { explainSyntax } from "./syntax.ts";

const MAX_FILE_BYTES = 256 * 1024;
const MAX_DEPTH = 32;
/** What can finish a document that was cut off inside a list, an inline table or a long string. */
const ENDINGS = ["", "]", "}", "]]", "]}", "}]", "}}", '"""', "'''"];

/** The text of a TOML file, and where it came from. */
export interface TomlSource {
  readonly path: string;
  readonly text: string;
}

/** Hears of each file or folder that a source names, and may throw an error to refuse it. */
export type PathListener = (path: string, source: TomlSource) => void;

/** Reads a TOML file as people save it. Any mistake is a `UsageError` that gives file, line, key and advice. */
export async function readToml<T>(files: Files, path: string, schema: Schema<T>): Promise<T> {
  return parseLayers([await readSource(files, path)], schema);
}

/** The text of a TOML file as people save it. One that cannot be read is a `UsageError`. */
export async function readSource(files: Files, path: string): Promise<TomlSource> {
  const text = await readTextFile(files, path, MAX_FILE_BYTES).catch((error: unknown) => {
    throw new UsageError(messageOf(error));
  });
  return { path, text };
}

/** Like `readToml`, for text that came from the file at `path`. */
export function parseToml<T>(text: string, path: string, schema: Schema<T>): T {
  return parseLayers([{ path, text }], schema);
}

/**
 * Reads several files as one. Their tables are merged, and any other value of a later file replaces an earlier one.
 * Relative paths start from the folder of the first file.
 */
export function parseLayers<T>(sources: readonly TomlSource[], schema: Schema<T>, onPath?: PathListener): T {
  const documents = sources.map(documentOf);
  const sourceOf = (keys: KeyPath): TomlSource => {
    // Only tables are merged, so a list comes whole from one file.
    const index = keys.findIndex((key) => typeof key === "number");
    const depths = documents.map((document) => asSpelled(document, index < 0 ? keys : keys.slice(0, index)).length);
    return sources[depths.lastIndexOf(Math.max(...depths))];
  };
  const notePath = (path: string, keys: KeyPath): void => {
    try {
      onPath?.(path, sourceOf(keys));
    } catch (error) {
      throw new SchemaError(messageOf(error), keys);
    }
  };
  try {
    return schema(documents.reduce(merge), { keys: [], folder: dirname(sources[0].path), onPath: notePath });
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    const { path, text } = sourceOf(error.keys);
    const line = lineOf(text, error.keys);
    const key = error.keys.map((key) => typeof key === "number" ? `[${key}]` : `.${key}`).join("").slice(1);
    throw new UsageError(`${path}${line ? `:${line}` : ""}: ${key && `${key}: `}${error.message}`);
  }
}

/** A file's tables and values, unchecked. A mistake of syntax is a `UsageError`. */
export function documentOf({ path, text }: TomlSource): Record<string, unknown> {
  try {
    return parseDocument(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const { line, message } = explainSyntax(error, text);
    throw new UsageError(`${path}:${line}: ${message}`);
  }
}

/** The text of a document. It has no comments. */
export function formatToml(document: Record<string, unknown>): string {
  return stringify(document);
}

/** The two documents as one, where `upper` wins. Keys match in any spelling. */
export function merge(lower: Record<string, unknown>, upper: Record<string, unknown>): Record<string, unknown> {
  const spellings = new Map(Object.keys(lower).map((key) => [fold(key), key]));
  const merged = new Map(Object.entries(lower));
  for (const [key, value] of Object.entries(upper)) {
    const earlierKey = spellings.get(fold(key));
    const earlier = earlierKey === undefined ? undefined : lower[earlierKey];
    if (earlierKey !== undefined) merged.delete(earlierKey);
    // A second spelling within one file stays beside the first, for the schema to refuse.
    spellings.delete(fold(key));
    merged.set(key, isTable(earlier) && isTable(value) ? merge(earlier, value) : value);
  }
  return Object.fromEntries(merged);
}

function parseDocument(text: string): Record<string, unknown> {
  return parse(text, { maxDepth: MAX_DEPTH });
}

/** The parser keeps no positions, so this seeks the shortest beginning of the text that holds the key, or its table. */
function lineOf(text: string, wanted: KeyPath): number | undefined {
  const lines = text.split("\n");
  const whole = parseDocument(text);
  const keys = asSpelled(whole, wanted);
  if (keys.length === 0) return undefined;
  let [low, high] = [1, lines.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(parseBeginning(lines.slice(0, middle).join("\n")) ?? whole, keys)) high = middle;
    else low = middle + 1;
  }
  return low;
}

function parseBeginning(text: string): unknown {
  for (const ending of ENDINGS) {
    try {
      return parseDocument(`${text}\n${ending}`);
    } catch { /* The next ending may fit. */ }
  }
  return undefined;
}

/** As much of a key path as the document has, in the document's spelling. */
function asSpelled(value: unknown, [key, ...rest]: KeyPath): string[] {
  if (key === undefined || typeof value !== "object" || value === null) return [];
  const names = Object.keys(value);
  const name = names.find((name) => name === `${key}`) ?? names.find((name) => fold(name) === fold(`${key}`));
  return name === undefined ? [] : [name, ...asSpelled((value as Record<string, unknown>)[name], rest)];
}

function holds(document: unknown, keys: string[]): boolean {
  return keys.reduce((value, key) => (value as Record<string, unknown> | undefined)?.[key], document) !== undefined;
}
