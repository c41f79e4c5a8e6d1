import type { Address } from "../loop/network.ts";

/** `HOST:PORT`, with an IPv6 host in brackets. */
export function formatAddress({ host, port }: Address): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Reads `HOST:PORT`, `[IPV6]:PORT`, or either half alone, the other then coming from `defaults`. */
export function parseAddress(text: string, defaults: Address): Address {
  const trimmed = text.trim();
  const match = /^(?:\[(?<ip>[^\]]+)\]|(?<name>[\w.-]*))(?::(?<port>\d+))?$/.exec(trimmed.replace(/^\d+$/, ":$&"));
  const { ip, name, port = defaults.port } = match?.groups ?? {};
  const host = ip ?? (name || defaults.host);
  const mustBeNumeric = ip !== undefined || /^[\d.]+$/.test(host);
  if (!match || trimmed === "" || (mustBeNumeric && !parseIp(host))) {
    const examples = `127.0.0.1:${defaults.port} or [::1]:${defaults.port}`;
    throw new RangeError(`${JSON.stringify(text)} is not HOST:PORT, such as ${examples}`);
  }
  if (Number(port) > 65535) throw new RangeError(`the port must be from 0 to 65535, not ${port}`);
  return { host: ip ?? host.toLowerCase(), port: Number(port) };
}

/** The 4 or 16 bytes of a numeric host, without any `%zone`; undefined for a name. */
export function parseIp(host: string): Uint8Array | undefined {
  if (!host.includes(":")) {
    const parts = /^((0|[1-9]\d{0,2})\.){4}$/.test(`${host}.`) ? host.split(".").map(Number) : [256];
    return parts.every((part) => part < 256) ? Uint8Array.from(parts) : undefined;
  }
  const canonical = /^[\da-f:.]+(%[\w.-]+)?$/i.test(host) && URL.parse(`http://[${host.split("%")[0]}]`)?.hostname;
  if (!canonical) return undefined;
  const [head, tail = []] = canonical.slice(1, -1).split("::").map((half) => half === "" ? [] : half.split(":"));
  const groups = [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail].map((hex) => parseInt(hex, 16));
  return Uint8Array.from(groups.flatMap((group) => [group >> 8, group & 0xff]));
}

/** The usual text of 4 or 16 address bytes. An IPv4 address mapped into IPv6 is given in IPv4 form. */
export function formatIp(bytes: Uint8Array): string {
  if (bytes.length === 4) return bytes.join(".");
  const groups = Array.from({ length: 8 }, (_, i) => (bytes[2 * i] << 8 | bytes[2 * i + 1]).toString(16)).join(":");
  if (groups.startsWith("0:0:0:0:0:ffff:")) return bytes.subarray(12).join(".");
  return new URL(`http://[${groups}]`).hostname.slice(1, -1);
}

/** Whether only this machine can reach `host`. */
export function isLoopback(host: string): boolean {
  const bytes = parseIp(host);
  return bytes ? /^(127\.|::1$)/.test(formatIp(bytes)) : host.toLowerCase() === "localhost";
}

/** Whether `host` stands for every address of the machine. */
export function isWildcard(host: string): boolean {
  return parseIp(host)?.every((byte) => byte === 0) ?? false;
}

/** The error for an address that cannot be listened on, in the same words for every network. */
export function listenError(address: Address, reason: string): Error {
  const plain = /already in use|only one usage/.test(reason)
    ? "the port is in use"
    : /cannot assign|can't assign/.test(reason)
    ? "this machine has no such address"
    : reason;
  return new Error(`Cannot listen on ${formatAddress(address)}: ${plain}`);
}
