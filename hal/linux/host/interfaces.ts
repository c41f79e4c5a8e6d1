// Network interfaces. See Documentation/ABI/testing/sysfs-class-net in the kernel's source.
import { join } from "node:path";
import { DeviceError } from "../device_error.ts";
import { classFolder, listNames, peekAttribute, peekNumber, readAttribute } from "../sysfs.ts";
import { isOnUsb, resolveLink } from "./kernel_file.ts";

/** A network interface. */
export interface NetworkInterface {
  readonly name: string;
  readonly folder: string;
  /** Whether it has no hardware of its own. */
  readonly isVirtual: boolean;
  /** Whether software takes its link up and down in normal use, as with a container's bridge or a tunnel. */
  readonly isTransient: boolean;
  /** The folder of its hardware, if that is built in. */
  readonly builtInDevice: string | undefined;
}

/** The state of an interface's link. */
export interface LinkState {
  /** As RFC 2863 names it, in lower case: "up", "down", "dormant", "lowerlayerdown" and so on. */
  readonly operationalState: string;
  readonly isUp: boolean;
}

/** What changes seldom or slowly. */
export interface InterfaceDetails {
  /** Whether the interface is switched on, with or without a link. */
  readonly isEnabled: boolean;
  /** In Mbit/s. Undefined with no link, and on an interface that has no fixed speed. */
  readonly speed: number | undefined;
  readonly hardwareAddress: string | undefined;
  readonly receiveErrors: number | undefined;
  readonly transmitErrors: number | undefined;
}

const IFF_UP = 1;
const ARPHRD_LOOPBACK = 772;
/** The host's ends of links to containers and virtual machines. There are many, and their names are random. */
const GUEST_PORT = /^(veth[\da-f]{7,}|vethwe|cali[\da-f]{8,}|lxc[\da-f]{8,}|vnet\d|macvtap\d)/;
/** Loading a module makes these, whether anyone uses them or not. */
const PLACEHOLDER = /^((sit|tunl|gre|gretap|erspan|ip_vti|ip6_vti|ip6tnl|ip6gre|teql|dummy)0|ifb\d)$/;
const TRANSIENT_NAME = /^(docker|br-|virbr|lxcbr|lxdbr|podman|cni|tun|tap|wg|ppp|tailscale|zt)/;
const TRANSIENT_KIND = /^DEVTYPE=(bridge|wireguard|ppp|gadget)$/m;

/** Every interface but loopback, the ports of guests, and placeholders that are switched off. */
export async function listInterfaces(root: string): Promise<NetworkInterface[]> {
  const interfaces: NetworkInterface[] = [];
  for (const name of await listNames(classFolder(root, "net"))) {
    if (name === "lo" || name === "bonding_masters" || GUEST_PORT.test(name)) continue;
    const folder = join(classFolder(root, "net"), name);
    if (await peekNumber(join(folder, "type")) === ARPHRD_LOOPBACK) continue;
    if (PLACEHOLDER.test(name) && !await isEnabled(folder)) continue;
    const isVirtual = (await resolveLink(folder) ?? "").includes("/devices/virtual/");
    const isTransient = TRANSIENT_NAME.test(name) ||
      TRANSIENT_KIND.test(await peekAttribute(join(folder, "uevent")) ?? "");
    const device = await resolveLink(join(folder, "device"));
    const builtInDevice = device && !isOnUsb(device) ? device : undefined;
    interfaces.push({ name, folder, isVirtual, isTransient, builtInDevice });
  }
  return interfaces;
}

/** Whether the interface can carry traffic now. */
export async function readLinkState({ name, folder }: NetworkInterface): Promise<LinkState> {
  const operationalState = await readAttribute(join(folder, "operstate"));
  if (operationalState === undefined) throw new DeviceError("gone", `The interface ${name} has gone`);
  // Some drivers never set the state, and only their carrier tells.
  const isUp = operationalState === "up" ||
    (operationalState === "unknown" && await peekNumber(join(folder, "carrier")) === 1);
  return { operationalState, isUp };
}

/** The interface's speed, address and counts of errors. */
export async function readInterfaceDetails({ folder }: NetworkInterface): Promise<InterfaceDetails> {
  // An unknown speed is -1, which older kernels print as an unsigned number of 16 or 32 bits.
  const speed = await peekNumber(join(folder, "speed")) ?? -1;
  return {
    isEnabled: await isEnabled(folder),
    speed: speed > 0 && speed !== 0xffff && speed !== 0xffff_ffff ? speed : undefined,
    hardwareAddress: await peekAttribute(join(folder, "address")),
    receiveErrors: await peekNumber(join(folder, "statistics/rx_errors")),
    transmitErrors: await peekNumber(join(folder, "statistics/tx_errors")),
  };
}

async function isEnabled(folder: string): Promise<boolean> {
  return (Number(await peekAttribute(join(folder, "flags")) ?? IFF_UP) & IFF_UP) !== 0;
}
