import type { Job } from "../../../hal/loop/loop.ts";
import { type EndpointUrl, formatEndpointUrl, parseEndpointUrl } from "../../channel/url.ts";
import { backOffMs } from "../../../hal/loop/back_off.ts";
import type { Core } from "../../server/core.ts";
import { definePart, type ServerPart } from "../../server/host.ts";
import type { ServerChannel } from "../../server/connections/server_channel.ts";
import { advertisedUrl } from "../../server/services/discovery.ts";

/** Whom a server calls. */
export interface ReverseConnectOptions {
  /** Where each client listens, such as `opc.tcp://scada:4843`. */
  readonly urls: readonly string[];
}

/** A client that has used a call, as for discovery, wants the next one soon. */
const REDIAL_MS = 100;
/** A call that was held open this long has reached a client, even if it was not used. */
const LONG_CALL_MS = 10_000;

/**
 * Calls clients that cannot reach the server, as through a firewall, and keeps one unused connection open to each
 * (Part 6, 7.1.3). They are then checked like any other client.
 */
export function reverseConnect({ urls }: ReverseConnectOptions): ServerPart {
  const targets = urls.map(parseEndpointUrl);
  const callers = targets.map((target) =>
    definePart(`reverseConnect to ${formatEndpointUrl(target)}`, (core) => new Caller(core, target))
  );
  return (core: Core): void => callers.forEach((caller) => core.use(caller));
}

class Caller {
  readonly #core: Core;
  readonly #target: EndpointUrl;
  readonly #job: Job;
  /** The connection that has no session yet. */
  #spare: ServerChannel | undefined;
  #dialledMs: number = 0;
  #failures: number = 0;

  constructor(core: Core, target: EndpointUrl) {
    this.#core = core;
    this.#target = target;
    this.#job = core.loop.job(() => this.#dial());
    core.started.listen(() => this.#job.start(0));
    core.stopped.listen(() => this.#job.stop());
    core.channels.closed.listen((channel, failure) => channel === this.#spare && this.#onClosed(channel, failure));
    core.sessions.attempted.listen(({ channel }) => channel === this.#spare && channel.isEstablished && this.#redial());
  }

  #dial(): void {
    const core = this.#core;
    this.#dialledMs = core.loop.nowMs;
    this.#spare = core.channels.accept(core.loop.network.connect(this.#target));
    if (!this.#spare) return this.#fail("all connections are in use");
    this.#spare.greet({ serverUri: core.application.uri, endpointUrl: advertisedUrl(core, null) });
  }

  #onClosed(channel: ServerChannel, failure: string | undefined): void {
    const wasHeld = !failure && this.#core.loop.nowMs - this.#dialledMs >= LONG_CALL_MS;
    if (channel.id !== 0 || wasHeld) this.#redial();
    else this.#fail(failure ?? "it hung up");
  }

  #redial(): void {
    if (this.#failures > 0) this.#core.log.info(`Reached the client ${formatEndpointUrl(this.#target)}`);
    this.#spare = undefined;
    this.#failures = 0;
    this.#job.start(REDIAL_MS);
  }

  #fail(why: string): void {
    const line = `Cannot reach the client ${formatEndpointUrl(this.#target)}: ${why}; trying on`;
    if (!this.#core.isShuttingDown) this.#core.log[this.#failures === 0 ? "warn" : "debug"](line);
    this.#spare = undefined;
    this.#job.start(backOffMs(++this.#failures));
  }
}
