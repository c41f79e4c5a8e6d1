import type { Address } from "../../../hal/loop/network.ts";
import { Signal } from "../../../hal/loop/signal.ts";
import { GUID, readStandardId } from "../../codec/node_id.ts";
import type { Reader } from "../../codec/reader.ts";
import type { User } from "../../nodes/data_source.ts";
import type { PoolUsage } from "../../storage/slots.ts";
import * as Status from "../../types/generated/status.ts";
import type { CreateSessionRequest } from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import type { AccessControl } from "../access_control.ts";
import type { Foundation } from "../foundation.ts";
import { holdingMost } from "../making_way.ts";
import { QuietLog } from "../connections/quiet_log.ts";
import type { ServerChannel } from "../connections/server_channel.ts";
import { type CloseReason, type Login, Session, type SessionOwner } from "./session.ts";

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

/** What the pool of sessions uses. */
export interface SessionsContext extends Foundation {
  readonly accessControl: AccessControl;
  readonly priorityRoles: readonly string[];
  /** Whether a newcomer on a channel could turn out to be a user with priority. */
  mayLogInWithPriority(channel: ServerChannel): boolean;
}

/**
 * The pool of sessions, found by their tokens. When it is full, an absent client makes way for a present one, and an
 * ordinary user for one with priority. That is decided at the login, so that nobody ends a session without logging in.
 * Until then each connection may hold one session beyond the capacity.
 */
export class Sessions implements PoolUsage {
  readonly capacity: number;
  /** A session has been made. */
  readonly created: Signal<[Session]> = new Signal();
  /** A CreateSession or an ActivateSession has ended. */
  readonly attempted: Signal<[SessionAttempt]> = new Signal();
  /** A session has another user, or its user has other roles. */
  readonly userChanged: Signal<[Session]> = new Signal();
  /** A session is closing, and can still send its last answers. */
  readonly closing: Signal<[session: Session, deleteSubscriptions: boolean]> = new Signal();
  /** A session has ended. */
  readonly closed: Signal<[Session]> = new Signal();
  readonly #context: SessionsContext;
  readonly #log: QuietLog;
  readonly #asOwner: SessionOwner;
  /** By the first word of the token, oldest first. */
  readonly #byToken: Map<number, Session> = new Map();

  constructor(context: SessionsContext) {
    this.#context = context;
    this.capacity = context.limits.maxSessions;
    this.#log = new QuietLog(context.loop);
    this.#asOwner = {
      ...context,
      hasPriority: (user) => this.hasPriority(user),
      onUserChange: (session) => this.userChanged.emit(session),
      onTimeout: (session) => this.close(session, "timed out", false),
    };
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

  /** Whether a user has one of the server's `priorityRoles`. */
  hasPriority({ roles }: User): boolean {
    return roles.some((role) => this.#context.priorityRoles.includes(role));
  }

  /** Makes a session, or throws BadTooManySessions. */
  create(channel: ServerChannel, request: CreateSessionRequest): Session {
    if (this.used >= this.capacity) this.#makeRoomForNewcomer(channel);
    const token = new Int32Array(4);
    do crypto.getRandomValues(token); while (this.#byToken.has(token[0]));
    const session = new Session(this.#asOwner, channel, request, token);
    this.#byToken.set(token[0], session);
    session.moveTo(channel);
    this.created.emit(session);
    return session;
  }

  /** Before a session's first login: makes room for it among those that are activated, or throws BadTooManySessions. */
  makeRoomFor(session: Session, user: User): void {
    const activated = this.all.filter((other) => other.isActivated);
    if (session.isActivated || activated.length < this.capacity) return;
    const absent = activated.filter((other) => !other.channel)
      .sort((a, b) => Number(a.hasPriority) - Number(b.hasPriority) || a.lastHeardMs - b.lastHeardMs);
    const ordinary = this.hasPriority(user) ? activated.filter((other) => !other.hasPriority) : [];
    const loser = absent[0] ?? holdingMost(ordinary, ({ peer, user }) => `${peer.host} ${user.name}`).at(-1);
    if (!loser) throw new StatusError(Status.BadTooManySessions, `All ${this.capacity} sessions are in use`);
    const whose = `${JSON.stringify(loser.name)} from ${loser.peer.host}`;
    const why = loser.channel
      ? "a user with priority needs its place"
      : "its client is away, and another needs its place";
    this.#log.write("warn", `${loser.peer.host} ${why}`, `Closed the session ${whose}: ${why}`);
    this.close(loser, "evicted", false);
  }

  /** A channel has closed. Its activated sessions wait for their clients to come back, but their requests do not. */
  loseChannel(channel: ServerChannel): void {
    for (const session of channel.sessions as Set<Session>) {
      session.moveTo(undefined);
      for (const parked of session.parked) if (!parked.isWanted) parked.fail(Status.BadSecureChannelClosed);
      if (!session.isActivated) this.close(session, "abandoned", true);
    }
  }

  /** Ends a session. Subscriptions that are not deleted live on until their lifetime ends, to be transferred. */
  close(session: Session, reason: CloseReason, deleteSubscriptions: boolean): void {
    if (this.#byToken.get(session.token[0]) !== session) return;
    this.#byToken.delete(session.token[0]);
    session.closeReason = reason;
    session.expiry.stop();
    for (const parked of session.parked) parked.fail(Status.BadSessionClosed);
    this.closing.emit(session, deleteSubscriptions);
    session.moveTo(undefined);
    this.#context.log.debug(`Closed the session ${JSON.stringify(session.name)}: ${reason}`);
    this.closed.emit(session);
  }

  closeAll(): void {
    for (const session of this.all) this.close(session, "shutdown", true);
  }

  /** Part 4, 5.7.2 has the oldest session that was never activated make way. One that is its connection's only is spared. */
  #makeRoomForNewcomer(channel: ServerChannel): void {
    const all = this.all;
    const newcomers = all.filter((session) => !session.isActivated)
      .sort((a, b) => Number(a.isLoggingIn) - Number(b.isLoggingIn));
    const hoarded = holdingMost(newcomers, (session) => session.channel);
    let loser = hoarded.length > 1 ? hoarded[0] : newcomers.find((session) => session.channel === channel);
    if (!loser) {
      const hasAbsent = all.some((session) => !session.channel);
      const hasOrdinary = all.some((session) => !session.hasPriority);
      if (hasAbsent || (hasOrdinary && this.#context.mayLogInWithPriority(channel))) return;
      loser = holdingMost(newcomers, ({ peer }) => peer.host)[0];
    }
    if (!loser) throw new StatusError(Status.BadTooManySessions, `All ${this.capacity} sessions are in use`);
    this.close(loser, "evicted", true);
  }
}
