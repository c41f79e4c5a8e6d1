import { type BackOff, backOffMs } from "../../hal/loop/back_off.ts";
import type { Job, Loop } from "../../hal/loop/loop.ts";
import { POLICY_PREFIX } from "../channel/protection.ts";
import { Attribute } from "../nodes/attributes.ts";
import type { DataValue, ExpandedNodeId, NodeId } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import { type EndpointDescription, MessageSecurityMode, TimestampsToReturn } from "../codec/generated/structures.ts";
import { StatusError } from "../types/status.ts";
import { inBatches } from "./batches.ts";
import { ClientChannel } from "./channel.ts";
import type { Dialer } from "./dialer.ts";
import { type OpenEndpoint, openEndpoint, sessionEndpoint } from "./endpoint.ts";
import type { ClientState, ClientUser, RequestOptions, SecurityOptions, Settings } from "./options.ts";
import { asStatusError, callBack, hasStatus, Pending } from "./pending.ts";
import { namespacesIn, ServerFacts } from "./server_facts.ts";
import type { RequestOf, ResponseOf, ServiceName } from "./services.ts";
import { activateSession, closeSession, createSession, type Session } from "./session.ts";

const RETRIES: BackOff = { firstMs: 250, longestMs: 5000, spread: 0 };
/** A server that grants an absurdly short session must not be polled in a tight loop. */
const SHORTEST_SESSION_MS = 300;
const LONGEST_GOODBYE_MS = 2000;
const SESSION_GONE = [
  Status.BadSessionIdInvalid,
  Status.BadSessionClosed,
  Status.BadSessionNotActivated,
  Status.BadSecureChannelIdInvalid,
];

/** A session that stays up: it notices a lost or silent server, and connects again. */
export class Connection {
  readonly loop: Loop;
  state: ClientState = "connecting";
  facts: ServerFacts = new ServerFacts([]);
  link: OpenEndpoint | undefined;
  session: Session | undefined;
  /** The library's own parts hear of a change before any request that waits for it. */
  readonly observers: Set<(state: ClientState, reason?: StatusError) => void> = new Set();
  readonly #dialer: Dialer;
  readonly #channel: ClientChannel;
  readonly #closing: AbortController = new AbortController();
  readonly #waiting: Set<Pending<void>> = new Set();
  readonly #keepAlive: Job;
  readonly #retry: Job;
  #settings: Settings;
  #failures: number = 0;
  #connectedMs: number = 0;
  #reason: StatusError | undefined;

  constructor(loop: Loop, dialer: Dialer, settings: Settings) {
    this.loop = loop;
    this.#dialer = dialer;
    this.#settings = settings;
    this.#channel = new ClientChannel(loop, settings);
    this.#channel.onLost = (reason: StatusError): void => this.#onLost(reason);
    this.#keepAlive = loop.job(() => this.#askForSignOfLife());
    this.#retry = loop.job(() => this.#reconnect());
  }

  get settings(): Settings {
    return this.#settings;
  }

  /** Connects for the first time. If that fails, it is for the caller to close. */
  async open(): Promise<void> {
    await this.#establish();
    // Later attempts must not settle for less security than the first one found.
    this.#settings = { ...this.#settings, ...securityOf(this.link!.endpoint) };
  }

  /** Waits until there is a session. */
  async ready({ timeoutMs = this.#settings.timeoutMs, signal }: RequestOptions = {}): Promise<void> {
    while (this.state !== "connected") {
      if (this.state === "closed") throw this.#closedError();
      const why = this.#reason ? `: ${this.#reason.reason ?? this.#reason.message}` : "";
      const pending = new Pending<void>(this.loop, `a connection${why}`, { timeoutMs, signal });
      this.#waiting.add(pending);
      await pending.promise.finally(() => this.#waiting.delete(pending));
    }
  }

  /** Sends a request on the present session, or fails if there is none. A request is never sent twice. */
  async send<Name extends ServiceName>(
    service: Name,
    body: RequestOf<Name>,
    { timeoutMs, signal }: RequestOptions = {},
  ): Promise<ResponseOf<Name>> {
    if (this.state !== "connected") throw this.#reason ?? this.#closedError();
    const { link, session } = this;
    try {
      return await this.#channel.request(service, body, { timeoutMs, signal, token: session!.token });
    } catch (error) {
      if (hasStatus(error, ...SESSION_GONE) && this.link === link) this.#drop(error as StatusError);
      throw error;
    }
  }

  /** Waits for a session, and gives the present NodeIds of ids that may name their namespaces by URI. */
  async resolve(ids: readonly ExpandedNodeId[], options?: RequestOptions): Promise<NodeId[]> {
    if (this.state !== "connected") await this.ready(options);
    const found = ids.map((id) => this.facts.find(id));
    if (!found.includes(undefined)) return found as NodeId[];
    // A server may gain namespaces while it runs.
    const { results } = await this.send("Read", readRequest([Id.Server_NamespaceArray]), options);
    this.facts.namespaces = namespacesIn(results[0]);
    return ids.map((id) => {
      const nodeId = this.facts.find(id);
      if (nodeId !== undefined) return nodeId;
      const reason = `The server lacks the namespace of ${id}; it has ${this.facts.namespaces.join(", ")}`;
      throw new StatusError(Status.BadNodeIdUnknown, reason);
    });
  }

  async changeUser(user: ClientUser | undefined): Promise<void> {
    await this.ready();
    const settings = { ...this.#settings, user };
    await activateSession(this.#channel, this.link!, this.session!, settings);
    this.#settings = settings;
  }

  /** `reason` is for an end that the application did not ask for. */
  async close(reason?: StatusError): Promise<void> {
    if (this.state === "closed") return;
    this.#closing.abort(this.#closedError());
    this.#retry.stop();
    this.#dialer.close();
    this.#enter("closed", reason);
    const timeoutMs = Math.min(this.#settings.timeoutMs, LONGEST_GOODBYE_MS);
    if (this.session && this.#channel.isOpen) await closeSession(this.#channel, this.session, timeoutMs);
    this.#channel.close();
  }

  async #establish(): Promise<void> {
    const settings = { ...this.#settings, signal: this.#closing.signal };
    const channel = this.#channel;
    try {
      const link = await openEndpoint(channel, this.#dialer, settings, (all) => sessionEndpoint(all, settings));
      const kept = this.session &&
        await activateSession(channel, link, this.session, settings).then(() => this.session, (): void => {});
      const session = this.session = kept ?? await createSession(channel, link, settings);
      this.facts = new ServerFacts(await this.#readFacts(session));
      this.link = link;
      settings.signal.throwIfAborted();
      if (!channel.isOpen) throw new StatusError(Status.BadConnectionClosed, `${link.url} closed the connection`);
    } catch (error) {
      if (this.state === "reconnecting") channel.close();
      throw error;
    }
    this.#connectedMs = this.loop.nowMs;
    this.#enter("connected");
  }

  /** A server that lets this user read nothing may still be of use. */
  async #readFacts({ token }: Session): Promise<DataValue[]> {
    const read = async (ids: readonly NodeId[]): Promise<DataValue[]> =>
      (await this.#channel.request("Read", readRequest(ids), { token })).results;
    return await inBatches(ServerFacts.SOURCES, { limit: Infinity }, read).catch((error) => {
      if (hasStatus(error, Status.BadUserAccessDenied, Status.BadServiceUnsupported)) return [];
      throw error;
    });
  }

  #reconnect(): void {
    this.#establish().catch((error) => {
      if (this.state === "reconnecting") this.#retryLater(asStatusError(error));
    });
  }

  #askForSignOfLife(): void {
    const { link } = this;
    const again = (): void => {
      if (this.link === link && this.state === "connected") this.#keepAlive.start(this.#keepAliveMs);
    };
    this.send("Read", readRequest([Id.Server_ServerStatus_State])).then(again, (error) => {
      if (!hasStatus(error, Status.BadTimeout) || this.link !== link) return again();
      this.#drop(new StatusError(Status.BadTimeout, `${link!.url} has fallen silent`));
    });
  }

  get #keepAliveMs(): number {
    return Math.min(this.#settings.keepAliveMs, Math.max(this.session!.timeoutMs, SHORTEST_SESSION_MS) / 3);
  }

  #drop(reason: StatusError): void {
    if (this.state === "connected") this.#channel.onFault(reason);
  }

  #onLost(reason: StatusError): void {
    if (this.state !== "connected") return;
    if (this.#settings.reconnect === false) return void this.close(reason);
    // A server that accepts a session and drops it at once counts as one that refuses.
    if (this.loop.nowMs - this.#connectedMs >= RETRIES.longestMs) this.#failures = 0;
    this.#retryLater(reason);
  }

  #retryLater(reason: StatusError): void {
    this.#retry.start(backOffMs(++this.#failures, RETRIES));
    this.#enter("reconnecting", reason);
  }

  #enter(state: ClientState, reason?: StatusError): void {
    this.state = state;
    this.#reason = reason;
    if (state === "connected") this.#keepAlive.start(this.#keepAliveMs);
    else this.#keepAlive.stop();
    for (const observer of this.observers) observer(state, reason);
    if (state !== "reconnecting") this.#waiting.forEach((pending) => pending.resolve());
    callBack(this.#settings.log, this.#settings.onState, state, reason);
  }

  #closedError(): StatusError {
    return new StatusError(Status.BadNotConnected, "The client is closed");
  }
}

function readRequest(ids: readonly NodeId[]): RequestOf<"Read"> {
  const nodesToRead = ids.map((nodeId) => ({ nodeId, attributeId: Attribute.Value }));
  return { timestampsToReturn: TimestampsToReturn.Neither, nodesToRead };
}

function securityOf({ securityPolicyUri, securityMode }: EndpointDescription): SecurityOptions {
  if (securityMode === MessageSecurityMode.None) return {};
  const policy = securityPolicyUri!.slice(POLICY_PREFIX.length) as SecurityOptions["policy"];
  return { policy, mode: securityMode === MessageSecurityMode.Sign ? "sign" : "encrypt" };
}
