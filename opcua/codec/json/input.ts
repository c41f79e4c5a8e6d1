import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import { isJsonObject, type Json, type JsonObject, stringifyJson } from "./text.ts";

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
    const members = new Members(this, json);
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
  readonly #json: JsonObject;
  readonly #unread: string[];
  readonly #asked: string[] = [];

  constructor(owner: Input, json: JsonObject) {
    this.owner = owner;
    this.#json = json;
    this.#unread = Object.keys(json);
  }

  get isEmpty(): boolean {
    return this.#unread.length === 0;
  }

  has(name: string): boolean {
    return this.#indexOf(name) >= 0;
  }

  /** The member with that name, or else with the other. */
  take(name: string, other?: string): Input {
    this.#asked.push(name);
    let index = this.#indexOf(name);
    if (index < 0 && other !== undefined) index = this.#indexOf(other);
    if (index < 0) return new Input(null, this.owner, name);
    const unread = this.#unread, key = unread[index];
    for (; index + 1 < unread.length; index++) unread[index] = unread[index + 1];
    unread.pop();
    return new Input(this.#json[key], this.owner, key);
  }

  refuseTheRest(what: string): void {
    if (this.isEmpty) return;
    const known = this.#asked.length > 0 ? `; it has ${[...new Set(this.#asked)].join(", ")}` : "";
    new Input(null, this.owner, this.#unread[0]).fail(`${what} has no such field${known}`);
  }

  #indexOf(name: string): number {
    const unread = this.#unread, exact = unread.indexOf(name);
    for (let index = 0; exact < 0 && index < unread.length; index++) {
      const key = unread[index];
      if (key.length === name.length && key.toLowerCase() === name.toLowerCase()) return index;
    }
    return exact;
  }
}
