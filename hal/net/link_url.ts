import { formatAddress, parseAddress } from "./address.ts";
import type { Address } from "../loop/network.ts";

const DEFAULT_PORTS = { "mqtt": 1883, "mqtts": 8883, "opc.udp": 4840 } as const;

/** The schemes of the built-in links. */
export type Scheme = keyof typeof DEFAULT_PORTS;

/** The URL of a broker or a datagram address, taken apart. */
export interface LinkUrl extends Address {
  readonly scheme: Scheme;
  readonly user?: string;
  readonly password?: string;
}

/** Reads `SCHEME://[USER[:PASSWORD]@]HOST[:PORT]`. What it throws never repeats the text, which may hold a password. */
export function parseLinkUrl(text: string, schemes: readonly Scheme[]): LinkUrl {
  const [, given, login, place] = /^([\w.]+):\/\/(?:(.*)@)?([^@]*?)\/?$/.exec(text.trim()) ?? [];
  const scheme = schemes.find((scheme) => scheme === given?.toLowerCase());
  if (!scheme) throw new RangeError(`the URL must start with ${schemes.map((each) => `${each}://`).join(" or ")}`);
  const address = addressOf(place, DEFAULT_PORTS[scheme]);
  if (!address) {
    throw new RangeError(`the URL must be ${scheme}://HOST or ${scheme}://HOST:PORT, with a port from 1 to 65535`);
  }
  const [, user, password] = /^([^:]+)(?::(.*))?$/.exec(login ?? "") ?? [];
  return { scheme, ...address, user: user && unescaped(user), password: password && unescaped(password) };
}

/** A URL without its login, as it may be shown. */
export function withoutLogin(url: string): string {
  return url.trim().replace(/\/\/.*@/s, "//");
}

/** The one spelling of a URL, without its login. */
export function formatLinkUrl(url: LinkUrl): string {
  return `${url.scheme}://${formatAddress(url)}`;
}

function addressOf(place: string, port: number): Address | undefined {
  try {
    const address = parseAddress(place, { host: "", port });
    return address.host && address.port > 0 ? address : undefined;
  } catch {
    return undefined;
  }
}

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
