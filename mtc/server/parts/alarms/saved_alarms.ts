import { messageOf } from "../../../../hal/loop/logger.ts";
import type { Job, Loop } from "../../../../hal/loop/loop.ts";
import { type AlarmState, isRetained, LIMITS } from "../../../../opcua/parts/alarms/state.ts";
import { loadStoredFile, type StoredFile } from "../../../base/stored_file.ts";
import { type StateFolder, storedFormat } from "../../../base/state_folder.ts";
import * as s from "../../../base/toml/schema.ts";
import type { Occurrence } from "./alarm.ts";

/** What is kept of one alarm. */
export interface SavedAlarm {
  readonly state: AlarmState;
  readonly occurrence?: Occurrence;
}

interface Contents<T> {
  readonly alarms: Readonly<Record<string, T>>;
}

/** An alarm that comes and goes unacknowledged must not wear out the flash. A save that failed waits as long. */
const LAZY_SAVE_MS = 600_000;

const timeMs = s.number(-8.64e15, 8.64e15);
const STATE_FIELDS = {
  level: s.optional(s.choice(["Active", ...LIMITS])),
  isAcknowledged: s.boolean(),
  isEnabled: s.boolean(),
  shelving: s.choice(["Unshelved", "TimedShelved", "OneShotShelved"]),
  shelvedUntilMs: s.optional(timeMs),
  severity: s.integer(1, 1000),
  message: s.text(),
  comment: s.text(),
  user: s.text(),
  sinceMs: timeMs,
  changedMs: timeMs,
  eventId: s.convert(s.text(), (text) => Uint8Array.fromHex(text).toHex()),
};

/**
 * The alarms that an operator has not finished with, kept over a restart. Version 0.1.0 refuses any further key in the
 * file of states, and an update may be rolled back to it. So when and why an ended alarm was raised is in a second file.
 */
export class SavedAlarms {
  readonly #states: StoredFile<Contents<AlarmState>>;
  readonly #occurrences: StoredFile<Contents<Occurrence>>;
  readonly #loop: Loop;
  readonly #alarms: Map<string, SavedAlarm> = new Map();
  readonly #job: Job;
  #savedOccurrences: string;
  #saving: Promise<void> = Promise.resolve();
  #hasFailed: boolean = false;

  /** A simulated board has files of its own, so that its alarms never show on a real one. */
  static async load(state: StateFolder, loop: Loop, isSimulated: boolean): Promise<SavedAlarms> {
    const load = <T>(name: string, entry: s.Schema<T>): Promise<StoredFile<Contents<T>>> => {
      const contents = s.table({ alarms: s.convert(s.map(entry), (all) => Object.fromEntries(all)) });
      return loadStoredFile({ state, log: loop.log }, isSimulated ? `sim-${name}` : name, storedFormat(1, contents));
    };
    const states = await load("alarms.json", s.table(STATE_FIELDS));
    return new SavedAlarms(states, await load("alarm-times.json", s.table({ raisedMs: timeMs, text: s.text() })), loop);
  }

  private constructor(
    states: StoredFile<Contents<AlarmState>>,
    occurrences: StoredFile<Contents<Occurrence>>,
    loop: Loop,
  ) {
    this.#states = states;
    this.#occurrences = occurrences;
    this.#loop = loop;
    this.#job = loop.job(() => this.#save());
    const ended = new Map(Object.entries(occurrences.saved?.alarms ?? {}));
    this.#savedOccurrences = JSON.stringify(Object.fromEntries(ended));
    for (const [name, state] of Object.entries(states.saved?.alarms ?? {})) {
      const occurrence = state.level ? { raisedMs: state.sinceMs, text: state.message } : ended.get(name);
      this.#alarms.set(name, { state, occurrence });
    }
  }

  get(name: string): SavedAlarm | undefined {
    return this.#alarms.get(name);
  }

  entries(): [name: string, alarm: SavedAlarm][] {
    return [...this.#alarms];
  }

  /** Saves at once what an operator did or has yet to do; a mere change of level may wait. */
  set(name: string, alarm: SavedAlarm): void {
    const { state } = alarm, before = this.#alarms.get(name)?.state;
    if (isRetained(state) || isSilenced(state) || state.comment !== "") this.#alarms.set(name, alarm);
    else if (!this.#alarms.delete(name)) return;
    const isUrgent = (["isAcknowledged", "isEnabled", "shelving", "comment"] as const).some((key) =>
      state[key] !== before?.[key]
    );
    if (isUrgent) this.#job.start(0);
    else if (!this.#job.pending) this.#job.start(LAZY_SAVE_MS);
  }

  /** Forgets an alarm that has gone, unless it must stay silent should it come back. */
  forget(name: string): void {
    const state = this.#alarms.get(name)?.state;
    if (!state || isSilenced(state)) return;
    this.#alarms.delete(name);
    if (!this.#job.pending) this.#job.start(LAZY_SAVE_MS);
  }

  /** Finishes once all is on the disk, or has failed. */
  async flush(): Promise<void> {
    if (this.#job.pending) this.#save();
    await this.#saving;
    this.#job.stop();
  }

  #save(): void {
    this.#job.stop();
    this.#loop.wantTurn();
    const all = this.entries();
    const states = Object.fromEntries(all.map(([name, { state }]) => [name, storedFields(state)]));
    const occurrences = Object.fromEntries(
      all.flatMap(([name, { state, occurrence }]) =>
        occurrence && !state.level && isRetained(state) ? [[name, occurrence]] : []
      ),
    );
    this.#saving = Promise.all([this.#states.save({ alarms: states }), this.#saveOccurrences(occurrences)]).then(
      (): void => void (this.#hasFailed = false),
      (error): void => {
        if (!this.#hasFailed) this.#loop.log.error(`Cannot save the alarms: ${messageOf(error)}`);
        this.#hasFailed = true;
        if (!this.#job.pending) this.#job.start(LAZY_SAVE_MS);
      },
    );
  }

  async #saveOccurrences(alarms: Record<string, Occurrence>): Promise<void> {
    const text = JSON.stringify(alarms);
    if (text === this.#savedOccurrences) return;
    this.#savedOccurrences = text;
    await this.#occurrences.save({ alarms }).catch((error): never => {
      this.#savedOccurrences = "";
      throw error;
    });
  }
}

function isSilenced({ isEnabled, shelving }: AlarmState): boolean {
  return !isEnabled || shelving !== "Unshelved";
}

function storedFields(state: AlarmState): AlarmState {
  return Object.fromEntries(Object.entries(state).filter(([key]) => key in STATE_FIELDS)) as unknown as AlarmState;
}
