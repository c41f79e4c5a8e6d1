import type { Job, Loop } from "../../../hal/loop/loop.ts";
import type { Demand } from "../table.ts";
import type { ProcessImage } from "./process_image.ts";
import type { VariableState } from "./variable_state.ts";

interface Scan {
  readonly job: Job;
  readonly wishes: Map<Demand, number>;
  periodMs: number;
}

const KEY_PERIOD_MS = 5;
const SHORTEST_DIRECT_MS = 50;
const SHORTEST_EXCHANGE_MS = 250;
const SHORTEST_COUNTER_MS = 1000;
/** How often what nobody watches is read. */
const BACKGROUND_MS = 60_000;

/** Scans each variable as often as its most demanding watcher asks, within what its path can bear. */
export class ScanSchedule {
  readonly #image: ProcessImage;
  readonly #loop: Loop;
  readonly #scans: Map<VariableState, Scan> = new Map();
  readonly #background: Job;
  #closed: boolean = false;

  constructor(image: ProcessImage, loop: Loop) {
    this.#image = image;
    this.#loop = loop;
    this.#background = loop.every(BACKGROUND_MS, () => {
      for (const state of image.states) {
        if (state.isScanned && !image.isFresh(state, BACKGROUND_MS / 2)) this.#scan(state);
      }
    });
  }

  /** The shortest time between two scans of a variable; 0 when each change is announced, or it has no scans. */
  shortestPeriodMs(watched: VariableState): number {
    const state = scannedFor(watched);
    if (state?.definition.counter) return SHORTEST_COUNTER_MS;
    if (!state || state.queue!.kind === "pushed") return 0;
    if (state.definition.momentary) return KEY_PERIOD_MS;
    return state.queue!.kind === "direct" ? SHORTEST_DIRECT_MS : SHORTEST_EXCHANGE_MS;
  }

  /** Makes a demand that asks for nothing yet. */
  demand(watched: VariableState): Demand {
    const state = scannedFor(watched);
    const demand: Demand = { set: (periodMs) => state && !this.#closed && this.#wish(state, demand, periodMs) };
    return demand;
  }

  close(): void {
    this.#closed = true;
    this.#background.stop();
    for (const { job } of this.#scans.values()) job.stop();
  }

  #wish(state: VariableState, demand: Demand, wishedMs: number): void {
    let scan = this.#scans.get(state);
    if (!scan) {
      scan = { job: this.#loop.job(() => this.#scan(state)), wishes: new Map(), periodMs: Infinity };
      this.#scans.set(state, scan);
    }
    if (wishedMs === Infinity) scan.wishes.delete(demand);
    else scan.wishes.set(demand, wishedMs);
    const periodMs = this.#periodFor(state, Math.min(...scan.wishes.values()));
    if (periodMs === scan.periodMs) return;
    scan.periodMs = periodMs;
    if (periodMs === Infinity) return scan.job.stop();
    // Scans of one period fall together, so that the loop wakes once and a bus can merge them.
    scan.job.start(periodMs - this.#loop.nowMs % periodMs, periodMs);
    if (!this.#image.isFresh(state, periodMs)) this.#scan(state);
  }

  #periodFor(state: VariableState, wishedMs: number): number {
    if (wishedMs === Infinity || this.shortestPeriodMs(state) === 0) return Infinity;
    // However seldom a watcher wants to hear of keys, it must not miss a press.
    return state.definition.givesKeyEvents ? KEY_PERIOD_MS : Math.max(wishedMs, this.shortestPeriodMs(state));
  }

  #scan(state: VariableState): void {
    if (!state.queue!.error) this.#image.request(state);
  }
}

/** The variable whose scans keep this one current, if it needs any. */
function scannedFor(state: VariableState): VariableState | undefined {
  if (state.isLasting) return undefined;
  return state.source ?? (state.isScanned ? state : undefined);
}
