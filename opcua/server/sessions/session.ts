import type { Job } from "../../../hal/loop/loop.ts";
import type { Address } from "../../../hal/loop/network.ts";
import type { ChannelSecurity } from "../../channel/protection.ts";
import {
  MAX_ACCESS_RULES,
  MAY_CALL,
  MAY_MANAGE,
  MAY_READ,
  MAY_WRITE,
  NEEDS_ENCRYPTION,
  type Viewer,
} from "../../nodes/access.ts";
import type { Caller, User } from "../../nodes/data_source.ts";
import { failureOf } from "../../nodes/callback.ts";
import type { NodeId, StatusCode } from "../../types/builtin.ts";
import { randomBytes } from "../../types/bytes.ts";
import {
  type ApplicationDescription,
  type CreateSessionRequest,
  MessageSecurityMode,
} from "../../codec/generated/structures.ts";
import { ContinuationPoints } from "./continuation_points.ts";
import type { AccessControl } from "../access_control.ts";
import type { Foundation } from "../foundation.ts";
import type { ServerChannel } from "../connections/server_channel.ts";
import type { BrowseCursor } from "./browse_cursor.ts";
import { FIXED_LIMITS } from "../limits.ts";

const NONCE_LENGTH = 32;
const SHORTEST_TIMEOUT_MS = 1000;
const USUAL_TIMEOUT_MS = 60_000;
/** Marks a verdict as made, as one that grants nothing would otherwise be 0. */
const DECIDED = 0x80;

/** Why a session has ended. */
export type CloseReason = "closed" | "timed out" | "evicted" | "abandoned" | "misused" | "revoked" | "shutdown";

/** What an identity token claims. */
export interface Login {
  /** A UserTokenType. */
  readonly tokenType: number;
  readonly policyId: string | null;
  readonly userName?: string;
  readonly certificate?: Uint8Array | null;
}

/** What a session knows of a request that is parked. */
export interface ParkedInSession {
  readonly requestHandle: number;
  readonly isWanted: boolean;
  fail(status: StatusCode): void;
}

/** What a session asks of the pool that it belongs to. */
export interface SessionOwner extends Pick<Foundation, "loop" | "limits" | "store"> {
  readonly accessControl: AccessControl;
  hasPriority(user: User): boolean;
  onUserChange(session: Session): void;
  onTimeout(session: Session): void;
}

/** A client's session. It outlives its channel until it times out. */
export class Session implements Viewer, Caller {
  readonly sessionId: NodeId;
  /** The secret that requests carry, as the four words of a Guid. */
  readonly token: Int32Array;
  readonly name: string;
  readonly client: Pick<
    ApplicationDescription,
    "applicationUri" | "productUri" | "applicationName" | "applicationType"
  >;
  readonly endpointUrl: string;
  readonly createdAt: Date;
  readonly timeoutMs: number;
  /** 0 for no limit. */
  readonly maxResponseSize: number;
  /** The security of the channel that it was made on. Any later channel must match it. */
  readonly security: ChannelSecurity;
  readonly mode: number;
  readonly browseCursors: ContinuationPoints<BrowseCursor>;
  /** @deprecated Use `subscriptions.publisherOf(session)`. */
  publisher!: {
    readonly subscriptions: ReadonlySet<{ readonly id: number; readonly slot: number }>;
    readonly waitingCount: number;
    readonly isClosed: boolean;
  };
  readonly parked: Set<ParkedInSession> = new Set();
  parkedBytes: number = 0;
  /** Undefined while the client is away. */
  channel: ServerChannel | undefined;
  /** Where it was last heard from. */
  peer: Address;
  lastHeardMs: number;
  isActivated: boolean = false;
  /** Whether its user has one of the server's `priorityRoles`. */
  hasPriority: boolean = false;
  /** Whether a login is being checked. */
  isLoggingIn: boolean = false;
  /** The last login, less its secrets, for diagnostics and audit events. */
  login: Login | undefined;
  /** Set as it closes. */
  closeReason: CloseReason | undefined;
  locales: readonly string[] = [];
  /** The last nonce that the server sent. */
  nonce: Uint8Array = randomBytes(NONCE_LENGTH);
  readonly expiry: Job;
  readonly #owner: SessionOwner;
  readonly #verdicts: Uint8Array = new Uint8Array(MAX_ACCESS_RULES);
  #user: User = { name: undefined, roles: [] };

  constructor(owner: SessionOwner, channel: ServerChannel, request: CreateSessionRequest, token: Int32Array) {
    const { limits, loop } = owner;
    const { applicationUri, productUri, applicationName, applicationType } = request.clientDescription;
    this.#owner = owner;
    this.sessionId = `ns=1;g=${crypto.randomUUID()}`;
    this.token = token;
    this.name = clip(request.sessionName);
    this.client = {
      applicationUri: clip(applicationUri),
      productUri: clip(productUri),
      applicationName: { text: clip(applicationName.text) },
      applicationType,
    };
    this.endpointUrl = clip(request.endpointUrl);
    this.createdAt = owner.store.wallTime.date;
    const wantedMs = request.requestedSessionTimeout > 0 ? request.requestedSessionTimeout : USUAL_TIMEOUT_MS;
    this.timeoutMs = Math.min(limits.maxSessionTimeoutMs, Math.max(wantedMs, SHORTEST_TIMEOUT_MS));
    this.maxResponseSize = request.maxResponseMessageSize;
    this.security = channel.security;
    this.mode = channel.mode;
    this.peer = channel.peer;
    this.lastHeardMs = loop.nowMs;
    this.browseCursors = new ContinuationPoints(limits.maxContinuationPoints);
    this.expiry = loop.after(this.timeoutMs, () => this.#checkExpiry());
  }

  get user(): User {
    return this.#user;
  }

  /** Changes the user. What was queued for the old one and is closed to the new one is dropped. */
  set user(user: User) {
    const isSame = user.name === this.#user.name && user.roles.join() === this.#user.roles.join();
    this.#user = user;
    if (isSame) return;
    this.#verdicts.fill(0);
    this.hasPriority = this.#owner.hasPriority(user);
    this.channel?.sessionsChanged();
    this.#owner.onUserChange(this);
  }

  /** An empty list keeps the locales of the last activation. */
  setLocales(locales: readonly (string | null)[]): void {
    if (locales.length > 0) this.locales = locales.slice(0, FIXED_LIMITS.locales).map(clip);
  }

  renewNonce(): Uint8Array {
    return this.nonce = randomBytes(NONCE_LENGTH);
  }

  /** Binds it to a channel, or to none. */
  moveTo(channel: ServerChannel | undefined): void {
    this.channel?.sessions.delete(this);
    this.channel?.sessionsChanged();
    this.channel = channel;
    this.peer = channel?.peer ?? this.peer;
    channel?.sessions.add(this);
    channel?.sessionsChanged();
  }

  permissions(rule: number): number {
    return this.#verdicts[rule] || (this.#verdicts[rule] = DECIDED | this.#decide(rule));
  }

  #decide(rule: number): number {
    const { store, accessControl, loop } = this.#owner;
    const access = store.accessRules.get(rule);
    try {
      const { read, write, call, manage } = accessControl(this.#user, access);
      const granted = (read ? MAY_READ : 0) | (write ? MAY_WRITE : 0) | (call || access.needsNoRole ? MAY_CALL : 0) |
        (manage ? MAY_MANAGE : 0);
      return access.encrypted && this.mode !== MessageSecurityMode.SignAndEncrypt ? NEEDS_ENCRYPTION : granted;
    } catch (error) {
      failureOf(loop, () => "Access control", error);
      return 0;
    }
  }

  #checkExpiry(): void {
    const leftMs = this.lastHeardMs + this.timeoutMs - this.#owner.loop.nowMs;
    if (leftMs > 0) this.expiry.start(leftMs);
    else this.#owner.onTimeout(this);
  }
}

/** A client's text, as far as it is kept. */
export function clip(text: string | null | undefined): string {
  // Joining makes a copy: a slice alone would keep the whole of the client's text alive.
  return [...(text ?? "").slice(0, FIXED_LIMITS.clientTextLength)].join("");
}
