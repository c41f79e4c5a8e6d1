import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import { isJsonObject, type Json, stringifyJson } from "./text.ts";

/** A JSON value that knows its path, so that every complaint can name it. An absent value is null. */
export class Input {
  readonly json: Json;
  readonly #parent: Input | undefined;
  readonly #step: string | number;

  constructor(json: Json | undefined, parent?: Input, step: string | number = "") {
    this.json = json ?? null;
    this.#parent = parent;
    this.#step = step;
  }

  get isNull(): boolean {
    return this.json === null;
  }

  get path(): string {
    if (!this.#parent) return "$";
    return `${this.#parent.path}${typeof this.#step === "number" ? `[${this.#step}]` : `.${this.#step}`}`;
  }

  /** The number of an array's elements. */
  get length(): number {
    return this.json === null ? 0 : Array.isArray(this.json) ? this.json.length : this.expected("an array");
  }

  /** An array's elements, each made into a value. */
  map<T>(read: (element: Input) => T): T[] {
    return this.length === 0 ? [] : (this.json as Json[]).map((json, index) => read(new Input(json, this, index)));
  }

  elements(): Input[] {
    return this.map((element) => element);
  }

  string(): string {
    if (typeof this.json !== "string") this.expected("a text");
    return this.json.isWellFormed() ? this.json : this.fail("the text holds half of a surrogate pair");
  }

  integer(least: number, most: number): number {
    const { json } = this;
    if (typeof json === "number" && Number.isInteger(json) && json >= least && json <= most) return json + 0;
    return this.expected(`a whole number from ${least} to ${most}`);
  }

  /** Hands an object's members to `read`, and refuses any that it does not ask for. */
  object<T>(what: string, read: (members: Members) => T): T {
    const json = this.json ?? {};
    if (!isJsonObject(json)) this.expected(`an object for ${what}`);
    const members = new Members(this, new Map(Object.entries(json)));
    const value = read(members);
    members.refuseTheRest(what);
    return value;
  }

  /** Gives this place to a StatusError that `work` throws. */
  locate<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (error instanceof StatusError) this.fail(error.reason ?? error.message);
      throw error;
    }
  }

  expected(what: string): never {
    const shown = typeof this.json !== "object" || this.json === null
      ? this.json === Infinity || this.json === -Infinity ? "a number that is too large" : stringifyJson(this.json)
      : `an ${Array.isArray(this.json) ? "array" : "object"}`;
    return this.fail(`expected ${what}, not ${shown.length > 60 ? `${shown.slice(0, 60)}…` : shown}`);
  }

  fail(why: string): never {
    throw new StatusError(Status.BadDecodingError, `At ${this.path}: ${why}`);
  }
}

/** The members of an object that have not been read yet. Keys match in any letter case. */
export class Members {
  readonly owner: Input;
  readonly #unread: Map<string, Json>;
  readonly #asked: Set<string> = new Set();

  constructor(owner: Input, unread: Map<string, Json>) {
    this.owner = owner;
    this.#unread = unread;
  }

  get isEmpty(): boolean {
    return this.#unread.size === 0;
  }

  has(name: string): boolean {
    return this.#keyOf(name) !== undefined;
  }

  /** The member with the first of these names that is there. */
  take(...names: string[]): Input {
    this.#asked.add(names[0]);
    const key = names.map((name) => this.#keyOf(name)).find((key) => key !== undefined) ?? names[0];
    const json = this.#unread.get(key);
    this.#unread.delete(key);
    return new Input(json, this.owner, key);
  }

  refuseTheRest(what: string): void {
    for (const key of this.#unread.keys()) {
      const known = this.#asked.size > 0 ? `; it has ${[...this.#asked].join(", ")}` : "";
      new Input(null, this.owner, key).fail(`${what} has no such field${known}`);
    }
  }

  #keyOf(name: string): string | undefined {
    if (this.#unread.has(name)) return name;
    for (const key of this.#unread.keys()) {
      if (key.length === name.length && key.toLowerCase() === name.toLowerCase()) return key;
    }
    return undefined;
  }
}
