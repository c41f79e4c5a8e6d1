import type { Job } from "../../hal/loop/loop.ts";
import * as Status from "../types/generated/status.ts";
import type { PublishResponse, SubscriptionAcknowledgement } from "../codec/generated/structures.ts";
import type { Connection } from "./connection.ts";
import { hasStatus } from "./pending.ts";

/** A subscription, as the publisher sees it. */
export interface Subscriber {
  /** On the present session; 0 while it has none there. */
  readonly id: number;
  /** Returns false for an answer that brings nothing. */
  receive(response: PublishResponse): boolean;
  /** The server says that the session has no subscription. */
  onMissing(): void;
}

const SPARE_REQUESTS = 2;
const MAX_REQUESTS = 10;
const MAX_ACKNOWLEDGEMENTS = 100;
const PAUSE_MS = 500;
/** After this many answers in a row that bring nothing, the server is one that answers at once, and is asked slowly. */
const MAX_EMPTY_ANSWERS = 2 * MAX_REQUESTS;

/** Keeps Publish requests waiting at the server, for all of a session's subscriptions. */
export class Publisher {
  readonly subscribers: Set<Subscriber> = new Set();
  readonly #connection: Connection;
  readonly #pause: Job;
  #acknowledgements: SubscriptionAcknowledgement[] = [];
  /** The requests that are counted on. */
  readonly #waiting: Set<object> = new Set();
  #allowed: number = MAX_REQUESTS;
  #emptyAnswers: number = 0;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#pause = connection.loop.job(() => this.fill());
    let { session } = connection;
    connection.observers.add(() => {
      this.#pause.stop();
      this.#waiting.clear();
      if (connection.session === session) return;
      session = connection.session;
      this.#acknowledgements = [];
      this.#allowed = MAX_REQUESTS;
    });
  }

  acknowledge(subscriptionId: number, sequenceNumber: number): void {
    this.#acknowledgements.push({ subscriptionId, sequenceNumber });
  }

  /** Stops counting on the requests that are out, for a server that seems to have forgotten them. */
  distrust(): void {
    this.#waiting.clear();
  }

  /** Sends as many requests as are wanted. */
  fill(): void {
    const live = [...this.subscribers].filter(({ id }) => id !== 0).length;
    if (live === 0 || this.#pause.pending || this.#connection.state !== "connected") return;
    while (this.#waiting.size < Math.min(live + SPARE_REQUESTS, this.#allowed)) this.#publish();
  }

  async #publish(): Promise<void> {
    const request = { subscriptionAcknowledgements: this.#acknowledgements.splice(0, MAX_ACKNOWLEDGEMENTS) };
    const askedFor = [...this.subscribers].map((subscriber) => ({ subscriber, id: subscriber.id }));
    this.#waiting.add(request);
    try {
      // It has no deadline: each subscription watches for its own silence.
      const response = await this.#connection.send("Publish", request, { timeoutMs: Infinity });
      this.#waiting.delete(request);
      const subscriber = this.subscribers.values().find(({ id }) => id !== 0 && id === response.subscriptionId);
      this.#emptyAnswers = subscriber?.receive(response) ? 0 : this.#emptyAnswers + 1;
      if (this.#emptyAnswers > MAX_EMPTY_ANSWERS) this.#pause.start(PAUSE_MS);
    } catch (error) {
      if (!this.#waiting.delete(request) || this.#connection.state !== "connected") return;
      if (hasStatus(error, Status.BadTooManyPublishRequests)) this.#allowed = Math.max(1, this.#waiting.size);
      if (hasStatus(error, Status.BadNoSubscription)) {
        for (const { subscriber, id } of askedFor) if (id !== 0 && subscriber.id === id) subscriber.onMissing();
      } else {
        this.#pause.start(PAUSE_MS);
      }
    }
    this.fill();
  }
}
