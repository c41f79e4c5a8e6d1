// JSON text. The runtime's parser alone will not do: it hides repeated keys, rounds 64-bit integers and often gives no place.
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import type { ValueBudget } from "./budget.ts";

/** A JSON value. A whole number that a double cannot hold is a bigint. */
export type Json = null | boolean | number | bigint | string | Json[] | JsonObject;

/** A JSON object. */
export interface JsonObject {
  [key: string]: Json;
}

/** How deep JSON text may be nested: up to three levels go to one level of a value. */
const MAX_JSON_DEPTH = 320;

/** Twice the most fields that a structure may have. */
const MAX_MEMBERS = 1 << 17;

/** A text up to this long is within every limit on counts. */
const MAX_QUICK_LENGTH = 1 << 18;

const BLANK = /\s+|\/\/.*|\/\*[^]*?\*\//y;
const [LINE_FEED, SPACE, QUOTE, SLASH] = [0x0a, 0x20, 0x22, 0x2f];
const WORD = /[\w$.+-]+/y;
const STRING_STOP = /["\\]/g;
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
const SHORT_NUMBER = /-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?![\w$.+-])/y;
const LITERALS: ReadonlyMap<string, Json> = new Map([["true", true], ["false", false], ["null", null]]);

/**
 * Parses JSON, with comments, bare keys and trailing commas allowed. Throws a StatusError that names the place.
 * A budget is charged for each value.
 */
export function parseJson(text: string, budget?: ValueBudget): Json {
  return (!budget && text.length <= MAX_QUICK_LENGTH ? parseQuickly(text) : undefined) ??
    new Parser(text, budget).document();
}

/** The result of the runtime's parser, which is several times quicker, where that is sure to be the same as ours. */
function parseQuickly(text: string): Json | undefined {
  let json: Json;
  try {
    json = JSON.parse(text);
  } catch {
    return undefined;
  }
  // A repeated key leaves fewer in the result than in the text. Counting too many in the text does no harm.
  let keys = 0;
  for (let at = 0; (at = text.indexOf(":", at + 1)) > 0;) {
    const before = text.charCodeAt(at - 1);
    if (before === QUOTE || before <= SPACE) keys++;
  }
  return keysIn(json, 0) === keys ? json : undefined;
}

/** How many keys a value has in all. NaN if it is nested too deep, or has a number that may have been rounded. */
function keysIn(json: Json, depth: number): number {
  if (depth > MAX_JSON_DEPTH || (typeof json === "number" && Math.abs(json) > Number.MAX_SAFE_INTEGER)) return NaN;
  if (typeof json !== "object" || json === null) return 0;
  let keys = 0;
  if (Array.isArray(json)) { for (const element of json) keys += keysIn(element, depth + 1); }
  else for (const key in json) keys += 1 + keysIn(json[key], depth + 1);
  return keys;
}

/** JSON text that keeps the sign of a zero. */
export function stringifyJson(json: Json, indent: number = 0): string {
  const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };
  const exact = (_key: string, value: unknown): unknown =>
    Object.is(value, -0) ? rawJSON("-0") : typeof value === "bigint" ? rawJSON(`${value}`) : value;
  // The runtime is several times quicker without a replacer.
  return JSON.stringify(json, isInexact(json) ? exact : undefined, indent);
}

/** Whether the runtime by itself would write some number in it wrongly. */
function isInexact(json: Json): boolean {
  if (typeof json !== "object") return typeof json === "bigint" || Object.is(json, -0);
  return json !== null && (Array.isArray(json) ? json : Object.values(json)).some(isInexact);
}

/** Whether a JSON value is an object. */
export function isJsonObject(json: Json | undefined): json is JsonObject {
  return typeof json === "object" && json !== null && !Array.isArray(json);
}

class Parser {
  readonly #text: string;
  readonly #budget: ValueBudget | undefined;
  #at: number = 0;

  constructor(text: string, budget: ValueBudget | undefined) {
    this.#text = text;
    this.#budget = budget;
  }

  document(): Json {
    const json = this.#value(0);
    if (this.#peek() !== undefined) this.#unexpected("the end");
    return json;
  }

  #value(depth: number): Json {
    if (depth > MAX_JSON_DEPTH) this.#fail(`nesting more than ${MAX_JSON_DEPTH} deep is over the limit`);
    const first = this.#peek();
    if (first !== '"' && first !== "[" && first !== "{") return this.#literal();
    this.#budget?.spend(1);
    if (first === '"') return this.#string();
    this.#at++;
    if (first === "[") {
      const elements: Json[] = [];
      this.#list("]", () => elements.push(this.#value(depth + 1)));
      return elements;
    }
    return this.#members(depth);
  }

  #members(depth: number): JsonObject {
    const members = new Map<string, Json>();
    this.#list("}", () => {
      const start = this.#at;
      if (members.size >= MAX_MEMBERS) this.#fail(`more than ${MAX_MEMBERS} keys in an object are over the limit`);
      const key = this.#peek() === '"' ? this.#string() : this.#match(WORD) ?? this.#unexpected("a key");
      if (members.has(key)) this.#fail(`the key ${JSON.stringify(key)} is repeated`, start);
      if (!this.#take(":")) this.#unexpected('":"');
      members.set(key, this.#value(depth + 1));
    });
    return Object.fromEntries(members);
  }

  #list(end: string, readOne: () => void): void {
    while (!this.#take(end)) {
      readOne();
      if (!this.#take(",") && this.#peek() !== end) this.#unexpected(`"," or "${end}"`);
    }
  }

  #literal(): Json {
    const start = this.#at;
    this.#budget?.spendNumbers(1);
    // Long arrays are mostly of plain numbers, which need no more checks than this.
    SHORT_NUMBER.lastIndex = start;
    if (SHORT_NUMBER.test(this.#text)) return Number(this.#text.slice(start, this.#at = SHORT_NUMBER.lastIndex));
    const word = this.#match(WORD) ?? this.#unexpected("a value");
    if (LITERALS.has(word)) return LITERALS.get(word)!;
    if (!NUMBER.test(word)) this.#fail(`${word.slice(0, 40)} is not a JSON value; a text needs double quotes`, start);
    return /^-?\d{16,20}$/.test(word) && !Number.isSafeInteger(Number(word)) ? BigInt(word) : Number(word);
  }

  #string(): string {
    const start = this.#at;
    for (STRING_STOP.lastIndex = start + 1;; STRING_STOP.lastIndex++) {
      const stop = STRING_STOP.exec(this.#text) ?? this.#fail("this text has no closing quote", start);
      if (stop[0] === '"') break;
    }
    this.#at = STRING_STOP.lastIndex;
    try {
      return JSON.parse(this.#text.slice(start, this.#at));
    } catch {
      return this.#fail("this text holds a bad escape or a raw control character", start);
    }
  }

  #peek(): string | undefined {
    for (;;) {
      const code = this.#text.charCodeAt(this.#at);
      if (code === SPACE || code === LINE_FEED) this.#at++;
      else if ((code > SPACE && code < 0x7f && code !== SLASH) || !this.#match(BLANK)) return this.#text[this.#at];
    }
  }

  #take(character: string): boolean {
    if (this.#peek() !== character) return false;
    this.#at++;
    return true;
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.#text)?.[0];
    this.#at += found?.length ?? 0;
    return found;
  }

  #unexpected(wanted: string): never {
    const found = this.#text[this.#at];
    return this.#fail(`expected ${wanted}, but ${found === undefined ? "the text ends" : `found '${found}'`}`);
  }

  #fail(why: string, at: number = this.#at): never {
    let line = 1, lineStart = 0;
    for (let end; (end = this.#text.indexOf("\n", lineStart)) >= 0 && end < at; line++) lineStart = end + 1;
    const place = `offset ${at} (line ${line}, column ${at - lineStart + 1})`;
    throw new StatusError(Status.BadDecodingError, `At ${place}: ${why}`);
  }
}
