import { DeviceError } from "../device_error.ts";
import { bindLibc, type Libc } from "../libc.ts";

/** An address of 4 or 16 bytes, and how many of its bits name its network. */
export interface IpAddress {
  readonly bytes: Uint8Array;
  readonly prefixLength: number;
}

// The runtime's own list is made on the main thread, where it would wait for any driver that holds the kernel's lock.
const SYMBOLS = {
  getifaddrs: { parameters: ["buffer"], result: "i32", nonblocking: true },
  freeifaddrs: { parameters: ["pointer"], result: "void" },
} as const;

/** The offsets of the pointers in `struct ifaddrs`. */
const NEXT = 0, NAME = 8, ADDRESS = 24, NETMASK = 32;
/** For AF_INET and AF_INET6, where the address stands in a socket address. */
const PLACES: Readonly<Record<number, readonly [offset: number, length: number]>> = { 2: [4, 4], 10: [8, 16] };

let libc: Libc<typeof SYMBOLS> | undefined;

/** The IP addresses of an interface. */
export async function readIpAddresses(interfaceName: string): Promise<IpAddress[]> {
  const head = new BigUint64Array(1);
  if (await (libc ??= bindLibc(SYMBOLS)).getifaddrs(head) !== 0) {
    throw new DeviceError("failed", "The kernel does not list the network addresses");
  }
  const first = Deno.UnsafePointer.create(head[0]);
  const addresses: IpAddress[] = [];
  for (let entry = first; entry;) {
    const view: Deno.UnsafePointerView = new Deno.UnsafePointerView(entry);
    // A second IPv4 address may have a label such as "eth0:1".
    const [name] = Deno.UnsafePointerView.getCString(view.getPointer(NAME)!).split(":");
    const [address, mask] = name === interfaceName ? [ADDRESS, NETMASK].map((at) => bytesOf(view.getPointer(at))) : [];
    if (address && mask) addresses.push({ bytes: address, prefixLength: countOnes(mask) });
    entry = view.getPointer(NEXT);
  }
  libc.freeifaddrs(first);
  return addresses;
}

function bytesOf(socketAddress: Deno.PointerValue): Uint8Array | undefined {
  const view = socketAddress && new Deno.UnsafePointerView(socketAddress);
  const place = view && PLACES[view.getUint16()];
  if (!view || !place) return undefined;
  const bytes = new Uint8Array(place[1]);
  view.copyInto(bytes, place[0]);
  return bytes;
}

function countOnes(mask: Uint8Array): number {
  return mask.reduce((sum, byte) => sum + byte.toString(2).replaceAll("0", "").length, 0);
}
