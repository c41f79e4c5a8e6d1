import type { Job, Loop } from "../../../../hal/loop/loop.ts";
import type { Instruments, View } from "./view.ts";

/** How many pages may be open at once. */
export const MAX_VIEWERS = 16;
/** The page takes some seconds of silence for a lost connection. */
const HEARTBEAT_MS = 500;
/** Changes this close together travel in one message. */
const GATHER_MS = 30;

/** The way to one open page. */
export interface Viewer {
  /** Whether it has yet to take what it was last sent. */
  readonly isBehind: boolean;
  send(json: string): void;
  close(): void;
}

/**
 * Sends the view to open pages. A page that is behind is skipped, and later gets the difference to what it has, so
 * nothing queues up for it. With no page open, nothing is watched or computed.
 */
export class Feed {
  readonly #loop: Loop;
  readonly #instruments: Instruments;
  /** The open pages, each with the JSON that it was last sent for each field and reading. */
  readonly #viewers: Map<Viewer, { readonly fields: Sent; readonly readings: Sent }> = new Map();
  readonly #json: WeakMap<object, string> = new WeakMap();
  readonly #job: Job;
  #unwatch: (() => void) | undefined;

  constructor(loop: Loop, instruments: Instruments) {
    this.#loop = loop;
    this.#instruments = instruments;
    this.#job = loop.job(() => this.#send());
  }

  get isFull(): boolean {
    return this.#viewers.size >= MAX_VIEWERS;
  }

  add(viewer: Viewer): void {
    this.#viewers.set(viewer, { fields: new Map(), readings: new Map() });
    this.#unwatch ??= this.#instruments.watch(() => this.sendSoon());
    this.#job.start(0, HEARTBEAT_MS);
  }

  /** Says that something has changed. */
  sendSoon(): void {
    if (this.#job.pending && this.#job.dueMs > this.#loop.nowMs + GATHER_MS) this.#job.start(GATHER_MS, HEARTBEAT_MS);
  }

  close(): void {
    for (const viewer of this.#viewers.keys()) {
      this.remove(viewer);
      viewer.close();
    }
  }

  remove(viewer: Viewer): void {
    this.#viewers.delete(viewer);
    if (this.#viewers.size > 0) return;
    this.#job.stop();
    this.#unwatch?.();
    this.#unwatch = undefined;
  }

  #send(): void {
    const { readings, about, ...others }: View = this.#instruments.view();
    const cached = (value: object): string => this.#json.getOrInsertComputed(value, (value) => JSON.stringify(value));
    const aboutJson = cached(about);
    const fields = Object.entries(others).map(([name, value]): Field => [name, JSON.stringify(value)]);
    const readingFields = Object.entries(readings).map(([name, value]): Field => [name, cached(value)]);
    for (const [viewer, sent] of this.#viewers) {
      if (viewer.isBehind) continue;
      // When variables have come or gone, the page starts anew, and so forgets those that have gone.
      if (sent.fields.get("about") !== aboutJson) [sent.fields, sent.readings].forEach((each) => each.clear());
      const members = takeChanged([["about", aboutJson], ...fields], sent.fields);
      viewer.send(`{${[...members, `"readings":{${takeChanged(readingFields, sent.readings)}}`]}}`);
    }
    this.#loop.wantTurn();
  }
}

type Field = [name: string, json: string];
type Sent = Map<string, string>;

function takeChanged(fields: readonly Field[], sent: Sent): string[] {
  const changed = fields.filter(([name, json]) => sent.get(name) !== json);
  for (const [name, json] of changed) sent.set(name, json);
  return changed.map(([name, json]) => `${JSON.stringify(name)}:${json}`);
}
