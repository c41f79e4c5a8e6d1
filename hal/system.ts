import { systemClock } from "./loop/clock.ts";
import { hasLibc } from "./linux/libc.ts";
import type { Logger, LogLevel } from "./loop/logger.ts";
import { Loop } from "./loop/loop.ts";
import { isLoopback } from "./net/address.ts";
import { DenoNetwork } from "./net/deno_network.ts";
import { EpollNetwork } from "./net/epoll_network.ts";
import type { Network } from "./loop/network.ts";
import { StreamLogger } from "./loop/stream_logger.ts";

/** A loop on the machine's clocks and network. When done with it, close its `network`. */
export function systemLoop(log: Logger = stderrLogger()): Loop {
  return new Loop({ clock: systemClock, network: systemNetwork(), log });
}

/** The quickest network to be had: epoll on Linux with `--allow-ffi`, otherwise the runtime's sockets. */
export function systemNetwork(): Network {
  return hasLibc() ? new EpollNetwork() : new DenoNetwork();
}

/** A bounded logger on standard error, for messages of `level` and above. */
export function stderrLogger(level: LogLevel = "info"): StreamLogger {
  return new StreamLogger(Deno.stderr, systemClock, level);
}

/** The machine's name, or "localhost" when the program may not ask. */
export function hostName(): string {
  return mayAsk("hostname") ? Deno.hostname() : "localhost";
}

/** The machine's numeric addresses, those that others can reach first. Link-local IPv6 ones are left out. */
export function hostAddresses(): string[] {
  const all = mayAsk("networkInterfaces") ? Deno.networkInterfaces().map(({ address }) => address) : ["127.0.0.1"];
  const usable = [...new Set(all)].filter((address) => !/^fe[89ab].:/i.test(address));
  return usable.sort((a, b) => Number(isLoopback(a)) - Number(isLoopback(b)));
}

function mayAsk(kind: "hostname" | "networkInterfaces"): boolean {
  return Deno.permissions.querySync({ name: "sys", kind }).state === "granted";
}
