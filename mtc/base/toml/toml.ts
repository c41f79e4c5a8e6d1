import { dirname } from "node:path";
import { parse, TomlError } from "npm:smol-toml@1.9.1";
import type { Files } from "../../../hal/files/files.ts";
import { readTextFile } from "../../../hal/files/whole_file.ts";
import { messageOf } from "../../../hal/loop/logger.ts";
import { UsageError } from "../usage_error.ts";
import { fold, type KeyPath, type Schema, SchemaError } from "./schema.ts";
import { explainSyntax } from "./syntax.ts";

const MAX_FILE_BYTES = 256 * 1024;
const MAX_DEPTH = 32;
/** What can finish a document that was cut off inside a list, an inline table or a long string. */
const ENDINGS = ["", "]", "}", "]]", "]}", "}]", "}}", '"""', "'''"];

/** Reads a TOML file as people save it. Any mistake is a `UsageError` that gives file, line, key and advice. */
export async function readToml<T>(files: Files, path: string, schema: Schema<T>): Promise<T> {
  const text = await readTextFile(files, path, MAX_FILE_BYTES).catch((error: unknown) => {
    throw new UsageError(messageOf(error));
  });
  return parseToml(text, path, schema);
}

/** Like `readToml`, for text that came from the file at `path`. */
export function parseToml<T>(text: string, path: string, schema: Schema<T>): T {
  try {
    return schema(parseDocument(text), { keys: [], folder: dirname(path) });
  } catch (error) {
    if (error instanceof TomlError) {
      const { line, message } = explainSyntax(error, text);
      throw new UsageError(`${path}:${line}: ${message}`);
    }
    if (!(error instanceof SchemaError)) throw error;
    const line = lineOf(text, error.keys);
    const key = error.keys.map((key) => typeof key === "number" ? `[${key}]` : `.${key}`).join("").slice(1);
    throw new UsageError(`${path}${line ? `:${line}` : ""}: ${key && `${key}: `}${error.message}`);
  }
}

function parseDocument(text: string): unknown {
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
