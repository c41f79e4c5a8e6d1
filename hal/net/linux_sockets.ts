import { bindLibc, cString, type Libc } from "../linux/libc.ts";
import { formatIp, parseIp } from "./address.ts";
import type { Address } from "../loop/network.ts";

// Sizes and counts are declared as 32 bits, as a 64-bit result would be a new BigInt on every call.
const SYMBOLS = {
  socket: { parameters: ["i32", "i32", "i32"], result: "i32" },
  setsockopt: { parameters: ["i32", "i32", "i32", "buffer", "u32"], result: "i32" },
  getsockopt: { parameters: ["i32", "i32", "i32", "buffer", "buffer"], result: "i32" },
  getsockname: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  bind: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  listen: { parameters: ["i32", "i32"], result: "i32" },
  accept4: { parameters: ["i32", "buffer", "buffer", "i32"], result: "i32" },
  connect: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  recv: { parameters: ["i32", "usize", "u32", "i32"], result: "i32" },
  send: { parameters: ["i32", "usize", "u32", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  epoll_create1: { parameters: ["i32"], result: "i32" },
  epoll_ctl: { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" },
  epoll_wait: { parameters: ["i32", "buffer", "i32", "i32"], result: "i32" },
  eventfd: { parameters: ["u32", "i32"], result: "i32" },
  read: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  write: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  pollOffThread: { name: "poll", parameters: ["buffer", "u32", "i32"], result: "i32", nonblocking: true },
  getaddrinfo: { parameters: ["buffer", "buffer", "buffer", "buffer"], result: "i32" },
  getaddrinfoOffThread: {
    name: "getaddrinfo",
    parameters: ["buffer", "buffer", "buffer", "buffer"],
    result: "i32",
    nonblocking: true,
  },
  freeaddrinfo: { parameters: ["pointer"], result: "void" },
} as const;

/** The C library's socket functions. */
export type SocketCalls = Libc<typeof SYMBOLS>;

/** A `struct sockaddr_in` or `sockaddr_in6`. */
export type RawAddress = Uint8Array<ArrayBuffer>;

/** Flags that every descriptor of ours is made with. */
export const CLOSE_ON_EXEC = 0o2000000;
export const NON_BLOCKING = 0o4000;

const [AF_INET, AF_INET6, SOCK_STREAM] = [2, 10, 1];
const [SOL_SOCKET, SO_REUSEADDR, SO_ERROR, SO_KEEPALIVE] = [1, 2, 4, 9];
const [IPPROTO_TCP, TCP_NODELAY, TCP_KEEPIDLE, TCP_KEEPINTVL, TCP_KEEPCNT] = [6, 1, 4, 5, 6];
const [IPPROTO_IPV6, IPV6_V6ONLY] = [41, 26];
const ADDRINFO = { bytes: 48, socketType: 8, addressLength: 16, address: 24, next: 40 } as const;
const LONGEST_ADDRESS = 28;

let calls: SocketCalls | undefined;

/** Binds the socket functions, once. */
export function socketCalls(): SocketCalls {
  return calls ??= bindLibc(SYMBOLS);
}

/** Makes a TCP socket for `address`, or returns -1. Sockets accepted from it inherit its options. */
export function openSocket(address: RawAddress): number {
  const c = socketCalls();
  const fd = c.socket(address[0], SOCK_STREAM | NON_BLOCKING | CLOSE_ON_EXEC, 0);
  if (fd < 0) return fd;
  const set = (level: number, option: number, value: number): void =>
    void c.setsockopt(fd, level, option, Int32Array.of(value), 4);
  set(SOL_SOCKET, SO_REUSEADDR, 1);
  set(IPPROTO_TCP, TCP_NODELAY, 1);
  // A peer that vanishes without a word is noticed within a minute.
  set(SOL_SOCKET, SO_KEEPALIVE, 1);
  set(IPPROTO_TCP, TCP_KEEPIDLE, 30);
  set(IPPROTO_TCP, TCP_KEEPINTVL, 10);
  set(IPPROTO_TCP, TCP_KEEPCNT, 3);
  if (address[0] === AF_INET6) set(IPPROTO_IPV6, IPV6_V6ONLY, 0);
  return fd;
}

/** Takes the error that is waiting on a socket, or 0. */
export function takeSocketError(fd: number): number {
  const error = new Int32Array(1);
  socketCalls().getsockopt(fd, SOL_SOCKET, SO_ERROR, error, Uint32Array.of(4));
  return error[0];
}

/** Room for a call to leave an address in, with the length cell that such calls take. */
export function addressRoom(): [address: RawAddress, length: Uint32Array<ArrayBuffer>] {
  return [new Uint8Array(LONGEST_ADDRESS), Uint32Array.of(LONGEST_ADDRESS)];
}

/** Reads a raw address. */
export function decodeAddress(raw: RawAddress): Address {
  return { host: formatIp(raw[0] === AF_INET ? raw.subarray(4, 8) : raw.subarray(8, 24)), port: raw[2] << 8 | raw[3] };
}

/** The raw addresses of a host, best first; none if it is unknown. A name may take long. */
export function resolveNow(address: Address): RawAddress[] {
  const query = queryFor(address);
  return socketCalls().getaddrinfo(...query) === 0 ? takeAnswers(query[3]) : [];
}

/** Like `resolveNow`, but a name is looked up off the thread, if it is still wanted when its turn comes. */
export function resolve(address: Address, isWanted: () => boolean): RawAddress[] | Promise<RawAddress[]> {
  return parseIp(address.host) ? resolveNow(address) : lookUp(address, isWanted);
}

/** Each lookup holds one of the runtime's blocking threads. A slow name server must leave some for reading files. */
let freeLookups = 8;
const waitingLookups: (() => void)[] = [];

async function lookUp(address: Address, isWanted: () => boolean): Promise<RawAddress[]> {
  if (freeLookups > 0) freeLookups--;
  else await new Promise<void>((enter) => waitingLookups.push(enter));
  const query = queryFor(address);
  const error = isWanted() ? await socketCalls().getaddrinfoOffThread(...query) : -1;
  if (waitingLookups.length > 0) waitingLookups.shift()!();
  else freeLookups++;
  return error === 0 ? takeAnswers(query[3]) : [];
}

type Query = [host: BufferSource, port: BufferSource, hints: BufferSource, answer: BigUint64Array<ArrayBuffer>];

function queryFor({ host, port }: Address): Query {
  const hints = new Uint8Array(ADDRINFO.bytes);
  hints[ADDRINFO.socketType] = SOCK_STREAM;
  return [cString(host), cString(`${port}`), hints, new BigUint64Array(1)];
}

function takeAnswers(answer: BigUint64Array): RawAddress[] {
  const first = Deno.UnsafePointer.create(answer[0]);
  const addresses: RawAddress[] = [];
  for (let entry = first; entry !== null;) {
    const view = new Deno.UnsafePointerView(entry);
    const raw = new Uint8Array(view.getUint32(ADDRINFO.addressLength));
    Deno.UnsafePointerView.copyInto(view.getPointer(ADDRINFO.address)!, raw);
    addresses.push(raw);
    entry = view.getPointer(ADDRINFO.next);
  }
  socketCalls().freeaddrinfo(first);
  return addresses;
}
