import type { ServerCore, ServerPart } from "./host.ts";

/** The parts that one server uses, each with its interface. */
export class UsedParts {
  readonly #byName: Map<unknown, unknown> = new Map();

  use<Api>(part: ServerPart<Api>, host: ServerCore): Api {
    const name = part.partName ?? part;
    if (this.#byName.has(name)) return this.#byName.get(name) as Api;
    const api = part(host);
    this.#byName.set(name, api);
    // A part that failed to start may be tried again, as one that throws at once may.
    if (part.partName === undefined || !(api instanceof Promise)) return api;
    const watched = api.catch((error) => {
      this.#byName.delete(name);
      throw error;
    });
    this.#byName.set(name, watched);
    return watched as Api;
  }

  find<Api>(part: ServerPart<Api>): Api | undefined {
    return this.#byName.get(part.partName ?? part) as Api | undefined;
  }
}
