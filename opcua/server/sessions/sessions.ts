import type { Address } from "../../../hal/loop/network.ts";
import { GUID, readStandardId } from "../../codec/node_id.ts";
import type { Reader } from "../../codec/reader.ts";
import type { PoolUsage } from "../../storage/slots.ts";
import * as Status from "../../types/generated/status.ts";
import type { CreateSessionRequest } from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import type { Core } from "../core.ts";
import { mostExpendable } from "../connections/pre_login_budget.ts";
import type { ServerChannel } from "../connections/server_channel.ts";
import { type CloseReason, type Login, Session } from "./session.ts";
import { Signal } from "../signal.ts";

/** A CreateSession or an ActivateSession, as it ended. */
export interface SessionAttempt {
  readonly channel: ServerChannel;
  readonly peer: Address;
  /** Undefined when none was created. */
  readonly session: Session | undefined;
  /** Undefined for CreateSession. */
  readonly login: Login | undefined;
  readonly auditEntryId: string;
  readonly refusal: StatusError | undefined;
}

/** The pool of sessions, found by their tokens. */
export class Sessions implements PoolUsage {
  readonly capacity: number;
  readonly attempted: Signal<[SessionAttempt]> = new Signal();
  readonly #core: Core;
  /** By the first word of the token, oldest first. */
  readonly #byToken: Map<number, Session> = new Map();

  constructor(core: Core) {
    this.#core = core;
    this.capacity = core.limits.maxSessions;
  }

  get used(): number {
    return this.#byToken.size;
  }

  /** Oldest first. */
  get all(): Session[] {
    return [...this.#byToken.values()];
  }

  /** Reads an authentication token, and returns its session if it has one. */
  readToken(reader: Reader): Session | undefined {
    const at = reader.at;
    readStandardId(reader);
    if (reader.bytes[at] !== GUID) return undefined;
    const { view } = reader;
    const session = this.#byToken.get(view.getInt32(at + 3, true));
    if (!session) return undefined;
    let difference = view.getUint16(at + 1, true);
    for (let word = 1; word < 4; word++) difference |= session.token[word] ^ view.getInt32(at + 3 + 4 * word, true);
    return difference === 0 ? session : undefined;
  }

  /** Makes a session. When the pool is full, one that was never activated makes way. */
  create(channel: ServerChannel, request: CreateSessionRequest): Session {
    if (this.used === this.capacity) {
      const newcomers = this.all.filter((session) => !session.isActivated);
      const unused = mostExpendable(newcomers.toSorted((a, b) => Number(a.isLoggingIn) - Number(b.isLoggingIn)));
      if (!unused) throw new StatusError(Status.BadTooManySessions);
      this.close(unused, "evicted", true);
    }
    const token = new Int32Array(4);
    do crypto.getRandomValues(token); while (this.#byToken.has(token[0]));
    const session = new Session(this.#core, channel, request, token);
    this.#byToken.set(token[0], session);
    session.moveTo(channel);
    return session;
  }

  /** Its channel has closed. An activated session waits for the client to come back. */
  loseChannel(session: Session): void {
    session.moveTo(undefined);
    if (!session.isActivated) this.close(session, "abandoned", true);
  }

  /** Ends a session. Subscriptions that are not deleted live on until their lifetime ends, to be transferred. */
  close(session: Session, reason: CloseReason, deleteSubscriptions: boolean): void {
    if (this.#byToken.get(session.token[0]) !== session) return;
    this.#byToken.delete(session.token[0]);
    session.closeReason = reason;
    session.expiry.stop();
    for (const parked of session.parked) parked.fail(Status.BadSessionClosed);
    session.publisher.close(deleteSubscriptions);
    session.moveTo(undefined);
    this.#core.log.debug(`Closed the session ${JSON.stringify(session.name)}: ${reason}`);
    this.#core.sessionClosed.emit(session);
  }

  closeAll(): void {
    for (const session of this.all) this.close(session, "shutdown", true);
  }
}
