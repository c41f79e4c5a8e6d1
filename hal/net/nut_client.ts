// A client of Network UPS Tools that only reads. The protocol is RFC 9271.
import type { Loop } from "../loop/loop.ts";
import { type Address, CLOSED } from "../loop/network.ts";
import { formatAddress, parseAddress } from "./address.ts";

/** A UPS on a NUT server. */
export interface UpsAddress extends Address {
  readonly ups: string;
}

const DEFAULT_SERVER: Address = { host: "127.0.0.1", port: 3493 };
const MAX_ANSWER_BYTES = 64 * 1024;
const ERRORS: Readonly<Record<string, string>> = {
  "UNKNOWN-UPS": "it has no UPS of this name",
  "DATA-STALE": "its driver has lost contact with the UPS",
  "DRIVER-NOT-CONNECTED": "the driver of this UPS is not running",
};

/** Reads `UPS[@HOST[:PORT]]`, as NUT's own tools write it. */
export function parseUpsAddress(text: string): UpsAddress {
  const [, ups, server] = /^([\w.-]{1,64})(?:@(.+))?$/.exec(text.trim()) ?? [];
  if (!ups) throw new RangeError(`${JSON.stringify(text)} is not UPS@HOST or UPS@HOST:PORT, such as "ups@localhost"`);
  return { ups, ...server === undefined ? DEFAULT_SERVER : parseAddress(server, DEFAULT_SERVER) };
}

/**
 * Asks for all variables of a UPS, such as `ups.status`, over a connection of its own. `done` is called once, from the
 * loop, within `timeoutMs`.
 */
export function listUpsVariables(
  loop: Loop,
  address: UpsAddress,
  timeoutMs: number,
  done: (result: Map<string, string> | Error) => void,
): void {
  const socket = loop.network.connect(address);
  const request = new TextEncoder().encode(`LIST VAR ${address.ups}\nLOGOUT\n`);
  const chunk = new Uint8Array(4096);
  const decoder = new TextDecoder();
  let [sent, received, answer] = [0, 0, ""];
  const close = (): void => {
    deadline.stop();
    socket.close();
  };
  const fail = (reason: string): void => {
    close();
    done(new Error(`Cannot read the UPS ${address.ups} from the NUT server at ${formatAddress(address)}: ${reason}`));
  };
  const deadline = loop.after(timeoutMs, () => fail(`no answer within ${timeoutMs / 1000} s`));
  socket.onReady = (): void => {
    const count = sent < request.length ? 0 : socket.read(chunk, 0, chunk.length);
    const written = sent < request.length ? socket.write(request, sent, request.length) : 0;
    if (count === CLOSED || written === CLOSED) return fail(socket.failure ?? "it closed the connection");
    sent += written;
    socket.want(sent === request.length, sent < request.length);
    if ((received += count) > MAX_ANSWER_BYTES) return fail("its answer is too long");
    answer += decoder.decode(chunk.subarray(0, count), { stream: true });
    const code = /^ERR ([\w-]{1,40}).*\r?\n/.exec(answer)?.[1];
    if (code !== undefined) return fail(ERRORS[code] ?? `it answers ${code}`);
    if (!answer.includes("\nEND LIST VAR")) return;
    close();
    done(parseVariables(answer));
  };
  socket.want(false, true);
}

function parseVariables(answer: string): Map<string, string> {
  const lines = answer.matchAll(/^VAR \S+ (\S+) "(.*)"$/gm);
  return new Map(lines.map(([, name, value]) => [name, value.replace(/\\(.)/g, "$1")]));
}
