import type { Job, Loop } from "../../../../hal/loop/loop.ts";
import type { Instruments, View } from "./view.ts";

/** How many pages may be open at once. */
export const MAX_VIEWERS = 8;
/** The page takes some seconds of silence for a lost connection. */
const HEARTBEAT_MS = 500;
/** Changes this close together travel in one message. */
const GATHER_MS = 30;

interface Viewer {
  readonly stream: ReadableStreamDefaultController<Uint8Array>;
  /** The JSON that each field had when it was last sent. */
  readonly sent: Map<string, string>;
}

/**
 * Sends the view to open pages as server-sent events. A page that is behind is skipped, and later gets the difference to
 * what it has, so nothing queues up for it. With no page open, nothing is watched or computed.
 */
export class Feed {
  readonly #loop: Loop;
  readonly #instruments: Instruments;
  readonly #viewers: Set<Viewer> = new Set();
  readonly #job: Job;
  #unwatch: (() => void) | undefined;

  constructor(loop: Loop, instruments: Instruments) {
    this.#loop = loop;
    this.#instruments = instruments;
    this.#job = loop.job(() => this.#send());
  }

  /** The events for one more page, or undefined when too many are open. */
  open(): ReadableStream<Uint8Array> | undefined {
    if (this.#viewers.size >= MAX_VIEWERS) return undefined;
    let viewer: Viewer;
    return new ReadableStream({
      start: (stream): void => {
        this.#viewers.add(viewer = { stream, sent: new Map() });
        this.#unwatch ??= this.#instruments.watch(() => this.sendSoon());
        this.#job.start(0, HEARTBEAT_MS);
      },
      cancel: (): void => this.#remove(viewer),
    });
  }

  /** Says that something has changed. */
  sendSoon(): void {
    if (this.#job.pending && this.#job.dueMs > this.#loop.nowMs + GATHER_MS) this.#job.start(GATHER_MS, HEARTBEAT_MS);
  }

  close(): void {
    for (const viewer of this.#viewers) {
      viewer.stream.close();
      this.#remove(viewer);
    }
  }

  #remove(viewer: Viewer): void {
    this.#viewers.delete(viewer);
    if (this.#viewers.size > 0) return;
    this.#job.stop();
    this.#unwatch?.();
    this.#unwatch = undefined;
  }

  #send(): void {
    const { readings, ...others }: View = this.#instruments.view();
    const [otherFields, readingFields] = [others, readings].map((fields) =>
      Object.entries(fields).map(([name, value]): Field => [name, JSON.stringify(value)])
    );
    for (const { stream, sent } of this.#viewers) {
      if (stream.desiredSize! <= 0) continue;
      const members = [...takeChanged(otherFields, sent), `"readings":{${takeChanged(readingFields, sent)}}`];
      stream.enqueue(new TextEncoder().encode(`data: {${members}}\n\n`));
    }
    this.#loop.wantTurn();
  }
}

type Field = [name: string, json: string];

function takeChanged(fields: readonly Field[], sent: Map<string, string>): string[] {
  const changed = fields.filter(([name, json]) => sent.get(name) !== json);
  for (const [name, json] of changed) sent.set(name, json);
  return changed.map(([name, json]) => `"${name}":${json}`);
}
