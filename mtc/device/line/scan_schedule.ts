import type { Job, Loop } from "../../../hal/loop/loop.ts";
import type { Demand } from "../table.ts";
import type { Entry } from "./entry.ts";
import type { ProcessImage } from "./process_image.ts";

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

/** Scans each variable as often as its most demanding watcher asks, within what its link can bear. */
export class ScanSchedule {
  readonly #image: ProcessImage;
  readonly #loop: Loop;
  readonly #scans: Map<Entry, Scan> = new Map();
  readonly #background: Job;
  #closed: boolean = false;

  constructor(image: ProcessImage, loop: Loop) {
    this.#image = image;
    this.#loop = loop;
    this.#background = loop.every(BACKGROUND_MS, () => {
      for (const entry of Object.values(image.entries)) {
        if (entry.isScanned && !image.isFresh(entry, BACKGROUND_MS / 2)) this.#scan(entry);
      }
    });
  }

  /** The shortest time between two scans of a variable; 0 when each change is announced, or it has no scans. */
  shortestPeriodMs(watched: Entry): number {
    const entry = scannedFor(watched);
    if (entry?.definition.group === "Statistics") return SHORTEST_COUNTER_MS;
    if (!entry || entry.lane!.kind === "pushed") return 0;
    if (entry.isKey) return KEY_PERIOD_MS;
    return entry.lane!.kind === "direct" ? SHORTEST_DIRECT_MS : SHORTEST_EXCHANGE_MS;
  }

  /** Makes a demand that asks for nothing yet. */
  demand(watched: Entry): Demand {
    const entry = scannedFor(watched);
    const demand: Demand = { set: (periodMs) => entry && !this.#closed && this.#wish(entry, demand, periodMs) };
    return demand;
  }

  close(): void {
    this.#closed = true;
    this.#background.stop();
    for (const { job } of this.#scans.values()) job.stop();
  }

  #wish(entry: Entry, demand: Demand, wishedMs: number): void {
    let scan = this.#scans.get(entry);
    if (!scan) {
      scan = { job: this.#loop.job(() => this.#scan(entry)), wishes: new Map(), periodMs: Infinity };
      this.#scans.set(entry, scan);
    }
    if (wishedMs === Infinity) scan.wishes.delete(demand);
    else scan.wishes.set(demand, wishedMs);
    const periodMs = this.#periodFor(entry, Math.min(...scan.wishes.values()));
    if (periodMs === scan.periodMs) return;
    scan.periodMs = periodMs;
    if (periodMs === Infinity) return scan.job.stop();
    // Scans of one period fall together, so that the loop wakes once and a bus can merge them.
    scan.job.start(periodMs - this.#loop.nowMs % periodMs, periodMs);
    if (!this.#image.isFresh(entry, periodMs)) this.#scan(entry);
  }

  #periodFor(entry: Entry, wishedMs: number): number {
    if (wishedMs === Infinity || this.shortestPeriodMs(entry) === 0) return Infinity;
    // However seldom a watcher wants to hear of keys, it must not miss a press.
    return entry.name === "MkeyMatrix" ? KEY_PERIOD_MS : Math.max(wishedMs, this.shortestPeriodMs(entry));
  }

  #scan(entry: Entry): void {
    if (!entry.lane!.error) this.#image.request(entry);
  }
}

/** The variable whose scans keep this one current, if it needs any. */
function scannedFor(entry: Entry): Entry | undefined {
  if (entry.isLasting) return undefined;
  return entry.source ?? (entry.isScanned ? entry : undefined);
}
