import {
  listInterfaces,
  type NetworkInterface,
  readInterfaceDetails,
  readLinkState,
} from "../../../../hal/linux/host/interfaces.ts";
import { type IpAddress, readIpAddresses } from "../../../../hal/linux/host/ip_addresses.ts";
import { classFolder, listNames } from "../../../../hal/linux/sysfs.ts";
import { formatIp } from "../../../../hal/net/address.ts";
import { amount, count, flag, maintenanceAlarm, text } from "../columns.ts";
import { below, NETWORK, withIds } from "../components.ts";
import { type Area, noReading, type Reader, type Readings, type RowSet } from "../reader.ts";

/** The link is read in each round, and the rest when it changes or after this many. */
const ROUNDS_PER_DETAILS = 4;
const NO_SPEED = noReading("The interface has no link, or no fixed speed");
const OTHER_MACHINE = noReading("The addresses are not in the folder that the board file gives as root");

/** The rows of a network interface. */
export function interfaceRows(id: string, name: string, hasAlarm: boolean): RowSet {
  const subject = `The network link ${name}`;
  const rows = {
    Link: flag("Link", "True while the interface can carry traffic", ["down", "up"], {
      watched: hasAlarm,
      history: hasAlarm,
    }),
    LinkLost: flag(
      "Link lost",
      "True when the link is down and has been up since this program started",
      ["no", "yes"],
      {
        alarm: hasAlarm
          ? maintenanceAlarm(`${subject} is down`, `${subject} is up again`, {
            when: true,
            health: "OFF_SPEC",
            severity: 600,
            // A link drops for a few seconds when it negotiates again.
            onDelayMs: 4000,
          })
          : undefined,
      },
    ),
    Enabled: flag("Enabled", "True when the interface is switched on, with or without a link", ["off", "on"]),
    State: text("State", "The operational state, as RFC 2863 names it"),
    Speed: amount("Speed", "The speed of the link", "Mbit/s", 400_000),
    Addresses: text("Addresses", "The IP addresses with their prefix lengths, separated by spaces"),
    HardwareAddress: text("MAC address", "The hardware address", { optional: true }),
    ReceiveErrors: count("Receive errors", "Bad packets received since the PC started", { counter: true }),
    TransmitErrors: count("Transmit errors", "Packets that could not be sent since the PC started", { counter: true }),
  };
  return { component: below(NETWORK, id, name, `The network interface ${name}`), rows };
}

/** Each network interface. Its id is its name. */
export function networkArea(root: string): Area {
  /** The interfaces that have had a link, for as long as they exist. */
  let hasBeenUp = new Set<string>();
  const readerOf = (id: string, each: NetworkInterface): Reader => {
    let [round, stateBefore, details]: [number, string, Readings] = [0, "", {}];
    let wasUp = hasBeenUp.has(each.name);
    const read = async (): Promise<Readings> => {
      const { isUp, operationalState } = await readLinkState(each);
      if (round++ % ROUNDS_PER_DETAILS === 0 || operationalState !== stateBefore) {
        details = await readDetails(root, each);
      }
      stateBefore = operationalState;
      if (isUp) hasBeenUp.add(each.name);
      wasUp ||= isUp;
      const link = { Link: isUp, LinkLost: !isUp && wasUp, State: operationalState };
      return { ...details, ...link, Speed: isUp && details.Speed || NO_SPEED };
    };
    return {
      ...interfaceRows(id, each.name, !each.isTransient),
      read,
      // A port that has never had a link is not in use, and may be handed to a guest.
      get fixedAt(): string | undefined {
        return wasUp ? each.builtInDevice : undefined;
      },
    };
  };
  const discover = async (): Promise<Reader[]> => {
    const found = (await listInterfaces(root)).sort((a, b) => Number(a.isVirtual) - Number(b.isVirtual));
    hasBeenUp = new Set(found.map(({ name }) => name)).intersection(hasBeenUp);
    return withIds(found, ({ name }) => [name, name]).map(([id, each]) => readerOf(id, each));
  };
  const signature = async (): Promise<string> => `${await listNames(classFolder(root, "net"))}`;
  return { name: "network interfaces", periodMs: 2000, capacity: 32, discover, signature };
}

function formatWithPrefix({ bytes, prefixLength }: IpAddress): string {
  return `${formatIp(bytes)}/${prefixLength}`;
}

async function readDetails(root: string, each: NetworkInterface): Promise<Readings> {
  const { isEnabled, speed, hardwareAddress, receiveErrors, transmitErrors } = await readInterfaceDetails(each);
  return {
    Enabled: isEnabled,
    Speed: speed,
    Addresses: root === "/" ? (await readIpAddresses(each.name)).map(formatWithPrefix).join(" ") : OTHER_MACHINE,
    HardwareAddress: hardwareAddress,
    ReceiveErrors: receiveErrors,
    TransmitErrors: transmitErrors,
  };
}
