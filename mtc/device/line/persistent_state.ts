import { StoredFileError } from "../../../hal/files/json_file.ts";
import { messageOf } from "../../../hal/loop/logger.ts";
import type { Loop } from "../../../hal/loop/loop.ts";
import type { PersistentState } from "../device.ts";
import { loadStoredFile } from "../../base/stored_file.ts";
import { type StateFolder, storedFormat } from "../../base/state_folder.ts";
import * as s from "../../base/toml/schema.ts";
import { definitionOf, VARIABLE_NAMES } from "../variables.ts";
import { boundsOf } from "../definition.ts";

/** What a line keeps between runs. */
export interface Persistence {
  /** The software controller's counters and defaults. */
  readonly controller: PersistentState;
  /** Whether the watchdog is armed. */
  readonly watchdog: PersistentState;
}

type Contents = Readonly<Record<string, unknown>>;

/** Persistence that lasts only as long as this object. */
export function volatilePersistence(): Persistence {
  const volatile = (): PersistentState => {
    const persistentState = {
      saved: undefined as Contents | undefined,
      save(contents: Contents, done: () => void): void {
        persistentState.saved = contents;
        done();
      },
    };
    return persistentState;
  };
  return { controller: volatile(), watchdog: volatile() };
}

/**
 * Reads what a state folder holds for a line. Simulated boards have their own files, so that a trial leaves real
 * counters alone. While that folder cannot be written, the watchdog's state goes to `spare`: a folder in memory that
 * outlasts a crash of this program. That is enough, since an armed watchdog does not outlast the PC's run either.
 */
export async function loadPersistence(
  state: StateFolder,
  loop: Loop,
  simulated: boolean,
  spare?: StateFolder,
): Promise<Persistence> {
  const prefix = simulated ? "sim-" : "";
  const bootId = s.optional(s.text());
  const records = VARIABLE_NAMES.map(definitionOf).filter(({ kept }) => kept)
    .map(({ name, range, type }) => [name, s.optional(s.integer(...range ?? boundsOf(type)))]);
  const watchdogSchema = s.table({ bootId, timeoutMs: s.integer(...definitionOf("WatchdogTime").range!) });
  const watchdogName = `${prefix}watchdog.json`;
  const [controller, watchdog, spareWatchdog] = await Promise.all([
    loadState(state, loop, `${prefix}controller.json`, s.table({ bootId, ...Object.fromEntries(records) })),
    loadState(state, loop, watchdogName, watchdogSchema),
    spare && loadState(spare, loop, watchdogName, watchdogSchema),
  ]);
  return { controller, watchdog: spareWatchdog ? withSpare(watchdog, spareWatchdog) : watchdog };
}

/** A file that the disk will not give is not replaced either, since it may be whole when the disk is well again. */
async function loadState(
  state: StateFolder,
  loop: Loop,
  name: string,
  schema: s.Schema<Contents>,
): Promise<PersistentState> {
  try {
    const file = await loadStoredFile({ state, log: loop.log }, name, storedFormat(1, schema));
    return {
      saved: file.saved,
      save: (contents, done) => loop.settle(file.save(contents), () => done(), (error) => done(error as Error)),
    };
  } catch (error) {
    if (error instanceof StoredFileError) throw error;
    const failure = new Error(messageOf(error));
    loop.log.error(`${failure.message}. Starting without it`);
    return { saved: undefined, failure, save: (_contents, done) => done(failure) };
  }
}

/** The spare has the latest state from the first failure of the disk until the PC restarts. */
function withSpare(main: PersistentState, spare: PersistentState): PersistentState {
  let usesSpare = spare.saved !== undefined;
  let latest: Contents;
  return {
    saved: spare.saved ?? main.saved,
    save(contents: Contents, done: (error?: Error) => void): void {
      const wasInUse = usesSpare;
      latest = contents;
      if (wasInUse) spare.save(contents, done);
      main.save(contents, (error) => {
        if (wasInUse) return;
        usesSpare ||= error !== undefined;
        if (usesSpare) spare.save(latest, done);
        else done();
      });
    },
  };
}
