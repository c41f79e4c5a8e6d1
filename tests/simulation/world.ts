// The real server and MTC on the fake clock, network and bus. Actors are generators, so one seed gives one history.
import { Hello } from "../../opcua/channel/handshake.ts";
import { HEL, OPN } from "../../opcua/channel/transport.ts";
import { addModel } from "../../mtc/server/model/model.ts";
import { Server } from "../../opcua/server/server.ts";
import { randomBelow } from "../fuzz/fuzz.ts";
import { openRig } from "../support/line_rig.ts";
import { WireClient } from "../support/wire.ts";

/** Small, so that the actors fill every pool. */
const LIMITS = {
  maxConnections: 14,
  maxSessions: 13,
  maxSubscriptions: 12,
  maxMonitoredItems: 60,
  maxQueuedBytes: 16384,
  maxRetransmissionBytes: 16384,
  maxMessageSize: 65536,
  maxSessionTimeoutMs: 120_000,
  stallTimeoutMs: 5000,
};

/** With `msPerUnit`, the work of the server takes time. */
export async function makeWorld(seed, { limits = {}, msPerUnit = 0 } = {}) {
  const { time, line, simulator } = await openRig();
  const { loop, clock, logged } = time;
  const server = new Server({ loop, limits: { ...LIMITS, ...limits }, priorityRoles: ["watchdog"] });
  // A session's name stands in for a login, with that role.
  server.use((host) =>
    host.changeSecurity((open) => ({
      ...open,
      endpoints: (channel) =>
        open.endpoints(channel).map((each) => ({ ...each, userIdentityTokens: [{ tokenType: 1 }] })),
      authenticate: (_channel, { name }) => ({ name, roles: [name] }),
    }))
  );
  addModel(server, line);
  server.runStartup();
  const below = randomBelow(seed);
  let failure;
  const world = {
    server,
    simulator,
    loop,
    clock,
    logged,
    below,
    network: loop.network,
    core: server.use((core) => core),
    /** Most actors rest while this is false, which is what makes a month affordable. */
    isBusy: true,
    isOver: false,
    counts: {},
    count: (what, by = 1) => world.counts[what] = (world.counts[what] ?? 0) + by,
    oneIn: (odds) => below(odds) === 0,
    pick: (choices) => choices[below(choices.length)],
    /** Checks that run after every iteration. */
    invariants: [],

    /** Runs a generator. It yields a time to sleep, or `{ waitMs, wakeOn }` to be woken early. */
    spawn(actor) {
      const job = loop.job(() => {
        try {
          const { value, done } = actor.next();
          if (done) return;
          job.start(value.waitMs ?? value);
          value.wakeOn?.(() => job.start(0));
        } catch (error) {
          failure ??= error;
        }
      });
      job.start(0);
    },

    pass(ms) {
      for (const endMs = clock.monotonicMs() + ms; clock.monotonicMs() < endMs;) {
        const workBefore = loop.budget.total, delayMs = loop.iterate();
        const workMs = (loop.budget.total - workBefore) * msPerUnit;
        clock.advance(workMs);
        if (failure) throw failure;
        for (const check of world.invariants) check();
        const restMs = Math.min(delayMs - workMs, endMs - clock.monotonicMs());
        if (restMs > 0 && loop.network.wait(0) === 0) clock.advance(restMs);
      }
    },
  };
  return world;
}

/** A client for an actor. Each step gives up after a while and cuts its connection, as a real one does. */
export class SimulatedClient extends WireClient {
  #wake;

  constructor(world, role = "admin") {
    super(world);
    this.role = role;
    this.world = world;
  }

  /** Gets a channel and a session, keeping those that it has. Returns whether it is ready. */
  *ensure() {
    if (this.transport.isOpen && this.token !== "i=0") return yield* this.#renewIfDue();
    this.drop();
    this.attach(this.socket = this.world.network.connect(this.world.core.address));
    this.sendHandshake(HEL, Hello, { receiveBufferSize: 8192, sendBufferSize: 8192 });
    if (!(yield* this.#until(() => this.isAcknowledged)) || !(yield* this.#open(0))) return false;
    if (this.token !== "i=0" && (yield* this.ask("ActivateSession"))?.status === "Good") {
      return !!this.world.count("sessions resumed");
    }
    if (!this.transport.isOpen) return false;
    this.token = "i=0";
    const created = yield* this.ask("CreateSession", { sessionName: this.role, requestedSessionTimeout: 120_000 });
    if (created?.status !== "Good") return this.drop();
    this.token = created.authenticationToken;
    return (yield* this.ask("ActivateSession"))?.status === "Good" || this.drop();
  }

  /** The response, or undefined when the connection failed first. */
  *ask(name, body, waitMs) {
    if (!this.transport.isOpen) return undefined;
    const handle = this.post(name, body);
    if (!(yield* this.#until(() => this.inbox.some((response) => response.handle === handle), waitMs))) {
      return undefined;
    }
    const response = this.inbox.splice(0).find((response) => response.handle === handle);
    this.world.count(response.status === "Good" ? "requests" : response.status);
    if (response.status === "BadSessionIdInvalid" && name !== "ActivateSession") this.token = "i=0";
    return response;
  }

  /** Loses its connection, and forgets its session. */
  crash() {
    this.token = "i=0";
    this.drop();
  }

  drop() {
    this.socket?.cut();
    this.transport.close();
    return false;
  }

  onHandshake(...all) {
    super.onHandshake(...all);
    this.#wake?.();
  }

  onMessage(...all) {
    super.onMessage(...all);
    this.#wake?.();
  }

  onClose() {
    this.#wake?.();
  }

  /** A stall can outlast a token, which ends the connection and nothing else. */
  onFault(error) {
    if (!/TokenUnknown/.test(error.message)) throw error;
    this.drop();
  }

  *#renewIfDue() {
    const { issuedMs, lifetimeMs } = this.tokens.newest;
    return this.loop.nowMs < issuedMs + lifetimeMs / 2 || ((yield* this.#open(1)) && !!this.world.count("renewals"));
  }

  *#open(requestType) {
    const before = this.tokens.newest;
    this.post("OpenSecureChannel", { requestType, securityMode: 1, requestedLifetime: 150_000 }, {}, OPN);
    return yield* this.#until(() => this.tokens.newest !== before);
  }

  *#until(condition, waitMs = 5000) {
    const endMs = this.loop.nowMs + waitMs;
    while (!condition() && this.transport.isOpen && this.loop.nowMs < endMs) {
      yield { waitMs: endMs - this.loop.nowMs + 1, wakeOn: (wake) => this.#wake = wake };
      this.#wake = undefined;
    }
    return condition() || this.drop();
  }
}
