import { messageOf } from "../../../../hal/loop/logger.ts";
import type { Job, Loop } from "../../../../hal/loop/loop.ts";
import { type AlarmState, isRetained, LIMITS } from "../../../../opcua/parts/alarms/state.ts";
import { type KeptFile, loadKeptFile } from "../../../base/stored_file.ts";
import { type StateFolder, storedFormat } from "../../../base/state_folder.ts";
import * as s from "../../../base/toml/schema.ts";

interface Contents {
  readonly alarms: Readonly<Record<string, AlarmState>>;
}

/** An alarm that comes and goes unacknowledged must not wear out the flash. */
const LAZY_SAVE_MS = 600_000;

/** The states of the alarms that an operator has not finished with, kept over a restart. */
export class SavedAlarms {
  readonly #file: KeptFile<Contents>;
  readonly #loop: Loop;
  readonly #states: Map<string, AlarmState> = new Map();
  readonly #job: Job;
  #saving: Promise<void> = Promise.resolve();

  static async load(state: StateFolder, loop: Loop, name: string): Promise<SavedAlarms> {
    return new SavedAlarms(await loadKeptFile({ state, log: loop.log }, name, storedFormat(1, contents())), loop);
  }

  private constructor(file: KeptFile<Contents>, loop: Loop) {
    this.#file = file;
    this.#loop = loop;
    this.#states = new Map(Object.entries(file.saved?.alarms ?? {}));
    this.#job = loop.job(() => this.#save());
  }

  get(name: string): AlarmState | undefined {
    return this.#states.get(name);
  }

  /** Saves at once what an operator did or has yet to do; a mere change of level may wait. */
  set(name: string, state: AlarmState): void {
    const before = this.#states.get(name);
    const matters = isRetained(state) || !state.isEnabled || state.shelving !== "Unshelved" || state.comment !== "";
    if (matters) this.#states.set(name, state);
    else if (!this.#states.delete(name)) return;
    const isUrgent = (["isAcknowledged", "isEnabled", "shelving", "comment"] as const).some((key) =>
      state[key] !== before?.[key]
    );
    if (isUrgent) this.#job.start(0);
    else if (!this.#job.pending) this.#job.start(LAZY_SAVE_MS);
  }

  /** Finishes once all is on the disk. */
  flush(): Promise<void> {
    if (this.#job.pending) this.#save();
    return this.#saving;
  }

  #save(): void {
    this.#job.stop();
    this.#loop.wantTurn();
    this.#saving = this.#file.save({ alarms: Object.fromEntries(this.#states) })
      .catch((error) => this.#loop.log.error(`Cannot save the alarms: ${messageOf(error)}`));
  }
}

function contents(): s.Schema<Contents> {
  const timeMs = s.number(-8.64e15, 8.64e15);
  const hex = s.convert(s.text(), (text) => Uint8Array.fromHex(text).toHex());
  const state = s.table({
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
    eventId: hex,
  });
  return s.table({ alarms: s.convert(s.map(state), (states) => Object.fromEntries(states)) });
}
