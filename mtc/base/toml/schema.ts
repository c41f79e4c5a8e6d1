import { resolve } from "node:path";
import { messageOf } from "../../../hal/loop/logger.ts";
import { closest, suggestion } from "../suggest.ts";

/** The keys and list indexes that lead to a value, as the file spells them. */
export type KeyPath = readonly (string | number)[];

/** Where a value stands. */
export interface Place {
  readonly keys: KeyPath;
  /** The folder that relative paths start from. */
  readonly folder: string;
  /** Hears of each file or folder that is named, and may throw a `SchemaError` to refuse it. */
  readonly onPath?: (path: string, keys: KeyPath) => void;
}

/** Checks a parsed value, undefined when its key is absent, and gives what the program uses. */
export type Schema<T> = (value: unknown, place: Place) => T;

/** What a schema gives. */
export type Infer<S> = S extends Schema<infer T> ? T : never;

type Shape = Record<string, Schema<unknown>>;
type Table<S extends Shape> = { readonly [Key in keyof S]: Infer<S[Key]> };

/** A value that does not fit. Thrown from `convert`, `keys` lead on from the converted value to the culprit. */
export class SchemaError extends Error {
  readonly keys: KeyPath;

  constructor(message: string, keys: KeyPath = []) {
    super(message);
    this.keys = keys;
  }
}

/** A string. */
export function text(): Schema<string> {
  return (value, place) => typeof value === "string" ? value : refuse("text in quotes", value, place);
}

/** A file or folder, made absolute from the folder of the file that names it. */
export function path(): Schema<string> {
  return (value, place) => {
    if (typeof value !== "string" || value === "") return refuse("a path in quotes", value, place);
    const path = resolve(place.folder, value);
    place.onPath?.(path, place.keys);
    return path;
  };
}

/** True or false. */
export function boolean(): Schema<boolean> {
  return (value, place) => typeof value === "boolean" ? value : refuse("true or false", value, place);
}

/** A whole number from `min` to `max`. */
export function integer(min: number, max: number): Schema<number> {
  return (value, place) =>
    typeof value === "number" && Number.isInteger(value) && value >= min && value <= max
      ? value
      : refuse(min === max ? `${min}` : `a whole number from ${min} to ${max}`, value, place);
}

/** A finite number from `min` to `max`. */
export function number(min: number = -Infinity, max: number = Infinity): Schema<number> {
  const range = max < Infinity ? ` from ${min} to ${max}` : min > -Infinity ? ` of at least ${min}` : "";
  return (value, place) =>
    typeof value === "number" && Number.isFinite(value) && value >= min && value <= max
      ? value
      : refuse(`a number${range}`, value, place);
}

/** One of some words, in any letter case. */
export function choice<const Word extends string>(words: readonly Word[]): Schema<Word> {
  return (value, place) => {
    if (typeof value !== "string") return refuse(`one of ${words.map(describeValue).join(", ")}`, value, place);
    const word = words.find((word) => fold(word) === fold(value));
    if (word === undefined) {
      throw new SchemaError(`${describeValue(value)} is unknown; ${suggestion(value, words)}`, place.keys);
    }
    return word;
  };
}

/** A list, empty when absent. A lone value counts as a list of one. */
export function list<T>(item: Schema<T>, maxLength: number = 1024): Schema<T[]> {
  return (value = [], place) => {
    if (!Array.isArray(value)) return [item(value, place)];
    if (value.length > maxLength) throw new SchemaError(`has more than ${maxLength} entries`, place.keys);
    return value.map((each, index) => item(each, below(place, index)));
  };
}

/**
 * A table with known keys; an absent one is read as empty. The field `timeoutMs` is the key `timeout_ms`, which may be
 * written in any letter case, and with `-` or nothing for `_`.
 */
export function table<S extends Shape>(shape: S): Schema<Table<S>> {
  return (value = {}, place) => {
    const given = asTable(value, place);
    const spellings = matchKeys(given, Object.keys(shape), place);
    const read = ([field, schema]: [string, Schema<unknown>]): [string, unknown] => {
      const key = spellings.get(field);
      return [field, schema(key === undefined ? undefined : given[key], below(place, key ?? keyOf(field)))];
    };
    return Object.fromEntries(Object.entries(shape).map(read)) as Table<S>;
  };
}

/** A table whose keys the user chooses, empty when absent. `key` checks each and may respell it. */
export function map<T, Key = string>(item: Schema<T>, key: Schema<Key> = text() as Schema<Key>): Schema<Map<Key, T>> {
  return (value = {}, place) => {
    const result = new Map<Key, T>();
    for (const [name, each] of Object.entries(asTable(value, place))) {
      const inner = below(place, name);
      const checked = key(name, inner);
      if (result.has(checked)) throw new SchemaError("is given twice", inner.keys);
      result.set(checked, item(each, inner));
    }
    return result;
  };
}

/** A table whose key `tag` says which of several shapes the rest has. */
export function tagged<const Tag extends string, Shapes extends Record<string, Shape>>(
  tag: Tag,
  shapes: Shapes,
): Schema<{ [Kind in keyof Shapes]: Record<Tag, Kind> & Table<Shapes[Kind]> }[keyof Shapes]> {
  const kinds = choice(Object.keys(shapes));
  return (value = {}, place) => {
    const given = asTable(value, place);
    const key = Object.keys(given).find((key) => fold(key) === fold(tag)) ?? keyOf(tag);
    return table({ [tag]: kinds, ...shapes[kinds(given[key], below(place, key))] })(given, place) as never;
  };
}

/** Lets a key be absent, and then gives `fallback`. */
export function optional<T>(schema: Schema<T>): Schema<T | undefined>;
export function optional<T>(schema: Schema<T>, fallback: NoInfer<T>): Schema<T>;
export function optional<T>(schema: Schema<T>, fallback?: T): Schema<T | undefined> {
  return (value, place) => value === undefined ? fallback : schema(value, place);
}

/** Checks further, or converts. What `step` throws is reported at the value's line. */
export function convert<T, U>(schema: Schema<T>, step: (value: T) => U): Schema<U> {
  return (value, place) => {
    const checked = schema(value, place);
    try {
      return step(checked);
    } catch (error) {
      throw new SchemaError(messageOf(error), [...place.keys, ...(error instanceof SchemaError ? error.keys : [])]);
    }
  };
}

/** The key that stands for a field in a file: `timeout_ms` for `timeoutMs`. Names with a capital first are kept. */
export function keyOf(field: string): string {
  return /^[a-z]/.test(field) ? field.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`) : field;
}

/** What two spellings of one key or word have in common. */
export function fold(word: string): string {
  return word.trim().toLowerCase().replace(/[-_]/g, "");
}

/** Whether a parsed value is a table. */
export function isTable(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

function matchKeys(given: Record<string, unknown>, fields: string[], place: Place): Map<string, string> {
  const spellings = new Map<string, string>();
  for (const key of Object.keys(given)) {
    const field = fields.find((field) => fold(field) === fold(key));
    const { keys } = below(place, key);
    if (field === undefined) throw new SchemaError(`unknown key; ${adviceFor(key, fields.map(keyOf), place)}`, keys);
    if (spellings.has(field)) throw new SchemaError(`is already given as ${spellings.get(field)}`, keys);
    spellings.set(field, key);
  }
  return spellings;
}

function adviceFor(key: string, known: string[], place: Place): string {
  const mayBeMisplaced = place.keys.length === 1 && closest(key, known) === undefined;
  return suggestion(key, known) + (mayBeMisplaced ? " (a key belongs to the last [section] above it)" : "");
}

function asTable(value: unknown, place: Place): Record<string, unknown> {
  return isTable(value) ? value : refuse("a table", value, place);
}

function below(place: Place, key: string | number): Place {
  return { ...place, keys: [...place.keys, key] };
}

function refuse(expected: string, value: unknown, place: Place): never {
  const problem = value === undefined
    ? `is missing; give ${expected}`
    : `must be ${expected}, not ${describeValue(value)}`;
  const needless = typeof value === "string" && /^(true|false|-?[\d.]+|0x[\da-f]+)$/.test(value);
  throw new SchemaError(problem + (needless ? "; leave out the quotes" : ""), place.keys);
}

function describeValue(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  if (typeof value !== "object" || value === null) return String(value);
  return Array.isArray(value) ? "a list" : value instanceof Date ? "a date" : "a table";
}
