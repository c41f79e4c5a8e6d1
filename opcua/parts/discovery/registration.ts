import { messageOf } from "../../../hal/loop/logger.ts";
import type { Job } from "../../../hal/loop/loop.ts";
import { parseEndpointUrl } from "../../channel/url.ts";
import { withChannel } from "../../client/discovery.ts";
import type { ClientOptions } from "../../client/options.ts";
import { hasStatus } from "../../client/pending.ts";
import { pack } from "../../codec/structure.ts";
import * as Status from "../../types/generated/status.ts";
import { ApplicationType, MdnsDiscoveryConfiguration } from "../../codec/generated/structures.ts";
import { backOffMs } from "../../../hal/loop/back_off.ts";
import { definePart, type PartHost, type ServerPart } from "../../server/host.ts";
import { advertisedUrl } from "../../server/services/discovery.ts";

/** Where and how a server registers. */
export interface RegistrationOptions {
  /** The discovery server, such as `opc.tcp://localhost:4840`. */
  readonly url: string;
  /** The client options for each call. Most discovery servers want `{ mode: "encrypt", pki }`, with the server's `pki`. */
  readonly client?: () => Pick<ClientOptions, "policy" | "mode" | "pki" | "identity" | "trust" | "waive" | "files">;
  /** How often the registration is renewed. By default every minute. */
  readonly periodMs?: number;
  /** What the server can do, for mDNS, such as `DA`. By default `NA`, which says nothing. */
  readonly capabilities?: readonly string[];
}

/** A server's entry in a discovery server. */
export interface Registration {
  /** Takes the entry out, for good. It needs the loop to run, and never rejects. */
  withdraw(): Promise<void>;
}

const MAX_MDNS_NAME_LENGTH = 63;
const WITHDRAW_TIMEOUT_MS = 2000;

/** Registers the server with a discovery server once it listens, renews that, and backs off while it fails. */
export function registration(options: RegistrationOptions): ServerPart<Registration> {
  parseEndpointUrl(options.url);
  return definePart(`registration at ${options.url}`, (host) => new Registrar(host, options));
}

class Registrar implements Registration {
  readonly #host: PartHost;
  readonly #options: RegistrationOptions;
  readonly #job: Job;
  readonly #ended: AbortController = new AbortController();
  #failures: number = 0;
  #isRegistered: boolean = false;

  constructor(host: PartHost, options: RegistrationOptions) {
    this.#host = host;
    this.#options = options;
    this.#job = host.loop.job(() => this.#renew());
    host.started.listen(() => this.#job.start(0));
    host.stopped.listen(() => this.#end());
  }

  async withdraw(): Promise<void> {
    const wasRegistered = this.#isRegistered;
    this.#end();
    if (!wasRegistered) return;
    const late = new AbortController(), deadline = this.#host.loop.after(WITHDRAW_TIMEOUT_MS, () => late.abort());
    await this.#register(false, late.signal).catch((error) => this.#host.log.debug(messageOf(error)));
    deadline.stop();
  }

  #end(): void {
    this.#isRegistered = false;
    this.#job.stop();
    this.#ended.abort();
  }

  #renew(): void {
    const { loop, log } = this.#host, { url, periodMs = 60_000 } = this.#options, { signal } = this.#ended;
    loop.settle(this.#register(true, signal), () => {
      if (signal.aborted) return;
      if (!this.#isRegistered || this.#failures > 0) log.info(`Registered with the discovery server ${url}`);
      this.#isRegistered = true;
      this.#failures = 0;
      this.#job.start(periodMs);
    }, (error) => {
      if (signal.aborted) return;
      log[this.#failures === 0 ? "warn" : "debug"](`Cannot register with ${url}, and trying on: ${messageOf(error)}`);
      this.#job.start(backOffMs(++this.#failures));
    });
  }

  #register(isOnline: boolean, signal: AbortSignal): Promise<void> {
    const host = this.#host, { name, uri, productUri } = host.application;
    const { url, client, capabilities = ["NA"] } = this.#options;
    const server = {
      serverUri: uri,
      productUri,
      serverNames: [{ text: name }],
      serverType: ApplicationType.Server,
      discoveryUrls: [advertisedUrl(host, null)],
      isOnline,
    };
    // The name must differ between the servers of a network, as their URIs do.
    const mdnsServerName = uri.replace(/^urn:/, "").replace(/[^\w-]+/g, "-").slice(0, MAX_MDNS_NAME_LENGTH);
    const discoveryConfiguration = [
      pack(MdnsDiscoveryConfiguration, { mdnsServerName, serverCapabilities: capabilities }),
    ];
    return withChannel(url, { ...client?.(), loop: host.loop, signal }, async (channel) => {
      await channel.request("RegisterServer2", { server, discoveryConfiguration }).catch((error) => {
        if (!hasStatus(error, Status.BadServiceUnsupported, Status.BadNotImplemented)) throw error;
        return channel.request("RegisterServer", { server });
      });
    });
  }
}
