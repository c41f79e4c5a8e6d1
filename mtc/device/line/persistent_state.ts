import type { Loop } from "../../../hal/loop/loop.ts";
import type { Memory } from "../device.ts";
import { loadKeptFile } from "../../base/stored_file.ts";
import { type StateFolder, storedFormat } from "../../base/state_folder.ts";
import * as s from "../../base/toml/schema.ts";
import { definitionOf, VARIABLE_NAMES } from "../variables.ts";
import { boundsOf } from "../definition.ts";

/** What a line keeps between runs. */
export interface Memories {
  /** The software controller's counters and defaults. */
  readonly controller: Memory;
  /** Whether the watchdog is armed. */
  readonly watchdog: Memory;
}

type Contents = Readonly<Record<string, unknown>>;

/** Memories that last only as long as this object. */
export function volatileMemories(): Memories {
  const volatile = (): Memory => {
    const memory = {
      saved: undefined as Contents | undefined,
      save(contents: Contents, done: () => void): void {
        memory.saved = contents;
        done();
      },
    };
    return memory;
  };
  return { controller: volatile(), watchdog: volatile() };
}

/** Reads the memories in a state folder. Simulated boards have their own, so that a trial leaves real counters alone. */
export async function loadMemories(state: StateFolder, loop: Loop, simulated: boolean): Promise<Memories> {
  const load = async (name: string, schema: s.Schema<Contents>): Promise<Memory> => {
    const file = await loadKeptFile(
      { state, log: loop.log },
      `${simulated ? "sim-" : ""}${name}.json`,
      storedFormat(1, schema),
    );
    return {
      saved: file.saved,
      save: (contents, done) => loop.settle(file.save(contents), () => done(), (error) => done(error as Error)),
    };
  };
  const bootId = s.optional(s.text());
  const records = VARIABLE_NAMES.filter((name) => definitionOf(name).group === "Statistics" || name.includes("Default"))
    .map((name) => [name, s.optional(s.integer(...definitionOf(name).range ?? boundsOf(definitionOf(name).type)))]);
  const [controller, watchdog] = await Promise.all([
    load("controller", s.table({ bootId, ...Object.fromEntries(records) })),
    load("watchdog", s.table({ bootId, timeoutMs: s.integer(...definitionOf("WatchdogTime").range!) })),
  ]);
  return { controller, watchdog };
}
