import type { Job } from "../../../hal/loop/loop.ts";
import { type EndpointUrl, formatEndpointUrl, parseEndpointUrl } from "../../channel/url.ts";
import { backOffMs } from "../../../hal/loop/back_off.ts";
import { definePart, type PartHost, type ServerPart } from "../../server/host.ts";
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
    definePart(`reverseConnect to ${formatEndpointUrl(target)}`, (host) => new Caller(host, target))
  );
  return (host: PartHost): void => callers.forEach((caller) => host.use(caller));
}

class Caller {
  readonly #host: PartHost;
  readonly #target: EndpointUrl;
  readonly #job: Job;
  /** The connection that has no session yet. */
  #spare: ServerChannel | undefined;
  #dialledMs: number = 0;
  #failures: number = 0;

  constructor(host: PartHost, target: EndpointUrl) {
    this.#host = host;
    this.#target = target;
    this.#job = host.loop.job(() => this.#dial());
    host.started.listen(() => this.#job.start(0));
    host.stopped.listen(() => this.#job.stop());
    host.channels.closed.listen((channel, failure) => channel === this.#spare && this.#onClosed(channel, failure));
    host.sessions.attempted.listen(({ channel }) => channel === this.#spare && channel.isEstablished && this.#redial());
  }

  #dial(): void {
    const host = this.#host;
    this.#dialledMs = host.loop.nowMs;
    this.#spare = host.channels.accept(host.loop.network.connect(this.#target));
    if (!this.#spare) return this.#fail("all connections are in use");
    this.#spare.greet({ serverUri: host.application.uri, endpointUrl: advertisedUrl(host, null) });
  }

  #onClosed(channel: ServerChannel, failure: string | undefined): void {
    const wasHeld = !failure && this.#host.loop.nowMs - this.#dialledMs >= LONG_CALL_MS;
    if (channel.id !== 0 || wasHeld) this.#redial();
    else this.#fail(failure ?? "it hung up");
  }

  #redial(): void {
    if (this.#failures > 0) this.#host.log.info(`Reached the client ${formatEndpointUrl(this.#target)}`);
    this.#spare = undefined;
    this.#failures = 0;
    this.#job.start(REDIAL_MS);
  }

  #fail(why: string): void {
    const line = `Cannot reach the client ${formatEndpointUrl(this.#target)}: ${why}; trying on`;
    if (!this.#host.isShuttingDown) this.#host.log[this.#failures === 0 ? "warn" : "debug"](line);
    this.#spare = undefined;
    this.#job.start(backOffMs(++this.#failures));
  }
}
