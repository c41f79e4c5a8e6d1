// The services that need no session.
import { NO_SECURITY } from "../channel/protection.ts";
import {
  type ApplicationDescription,
  type EndpointDescription,
  MessageSecurityMode,
  type ServerOnNetwork,
} from "../codec/generated/structures.ts";
import { ClientChannel } from "./channel.ts";
import { urlDialer } from "./dialer.ts";
import { fittingEndpoints, openEndpoint } from "./endpoint.ts";
import { type ClientOptions, settingsOf } from "./options.ts";
import { Runner } from "./runner.ts";

const SERVERS_PER_PAGE = 100;
const MAX_SERVERS = 100_000;

/** Asks a server how it can be reached and secured. */
export function getEndpoints(url: string, options: ClientOptions = {}): Promise<EndpointDescription[]> {
  return withChannel(url, options, async (channel, endpointUrl) => {
    return (await channel.request("GetEndpoints", { endpointUrl, localeIds: options.locales })).endpoints;
  });
}

/** Asks a server which servers it knows: itself, and if it is a discovery server, those registered with it. */
export function findServers(url: string, options: ClientOptions = {}): Promise<ApplicationDescription[]> {
  return withChannel(url, options, async (channel, endpointUrl) => {
    return (await channel.request("FindServers", { endpointUrl, localeIds: options.locales })).servers;
  });
}

/** Asks a discovery server for those it has heard of on the network, with all of some capabilities, such as `DA`. */
export function findServersOnNetwork(
  url: string,
  options: ClientOptions & { readonly capabilities?: readonly string[] } = {},
): Promise<ServerOnNetwork[]> {
  return withChannel(url, options, async (channel) => {
    const found = new Map<number, ServerOnNetwork>();
    const query = {
      startingRecordId: 0,
      maxRecordsToReturn: SERVERS_PER_PAGE,
      serverCapabilityFilter: options.capabilities,
    };
    for (let before = -1; found.size > before && found.size < MAX_SERVERS;) {
      before = found.size;
      // Servers differ on whether the starting record is itself returned.
      for (const server of (await channel.request("FindServersOnNetwork", query)).servers) {
        found.set(server.recordId, server);
        query.startingRecordId = Math.max(query.startingRecordId, server.recordId);
      }
    }
    return [...found.values()];
  });
}

/** Opens a channel for the length of some work. It is secured if the options name a `policy` or a `mode`. */
export async function withChannel<T>(
  url: string,
  options: ClientOptions,
  work: (channel: ClientChannel, url: string) => Promise<T>,
): Promise<T> {
  const settings = {
    ...settingsOf({ ...options, manual: false }),
    signal: options.signal ?? new AbortController().signal,
  };
  settings.signal.throwIfAborted();
  const runner = new Runner(settings);
  const channel = new ClientChannel(runner.loop, settings);
  const close = (): void => channel.close();
  settings.signal.addEventListener("abort", close);
  try {
    const dialer = urlDialer(runner.loop, url);
    runner.start();
    if (options.policy ?? options.mode) {
      const link = await openEndpoint(channel, dialer, settings, (all) => fittingEndpoints(all, settings)[0]);
      return await work(channel, link.url);
    }
    const dialled = await dialer.dial(channel, settings.signal);
    await channel.open(dialled, NO_SECURITY, MessageSecurityMode.None);
    return await work(channel, dialled);
  } catch (error) {
    throw settings.signal.aborted ? settings.signal.reason : error;
  } finally {
    settings.signal.removeEventListener("abort", close);
    close();
    await runner.stop();
  }
}
