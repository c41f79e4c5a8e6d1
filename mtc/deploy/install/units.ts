import type { BoardNeeds } from "../../device/boards/needs.ts";
import { hostUnits } from "./host_units.ts";
import { powerUnits } from "./power.ts";
import { formatServiceUnit, type UnitOptions } from "./service_unit.ts";
import { shellCommand, UNIT_HEADER } from "./unit_text.ts";

/** The one unit that is enabled. It pulls in the others. */
const SERVICE_UNIT = "mtcua.service";

const DEVICES_UNIT = "mtcua-devices.service";
/** After this long the server starts without the device, and raises an alarm. */
const DEVICE_WAIT_S = 30;

/** Every unit of an installation: its text by its name. */
export function formatUnits(options: UnitOptions): ReadonlyMap<string, string> {
  const helpers = new Map([[DEVICES_UNIT, formatDevicesUnit(options.access)], ...powerUnits(), ...hostUnits()]);
  const wants = [...helpers.keys()].filter((name) => name === DEVICES_UNIT || !name.endsWith(".service"));
  // That target promises no particular address, so the server also waits for its own.
  const network = options.needsNetwork ? ["network-online.target"] : [];
  const others = { wants: [...network, ...wants], after: [...network, DEVICES_UNIT] };
  return new Map([[SERVICE_UNIT, formatServiceUnit(options, others)], ...helpers]);
}

/** systemd works out what DeviceAllow means when it starts the server, so a unit of its own has to wait before that. */
function formatDevicesUnit({ modules, nodes }: BoardNeeds): string {
  const loaders = modules.map((module) => `modprobe@${module}.service`).join(" ");
  const wait = `left=${DEVICE_WAIT_S}; for node; do until [ -e "$node" ]; do ` +
    `if [ $left = 0 ]; then echo "$node is missing"; break; fi; left=$((left - 1)); sleep 1; done; done`;
  return `${UNIT_HEADER} mtcua-devices
[Unit]
Description=Wait for the devices of mtcua's board
${loaders && `Wants=${loaders}\nAfter=${loaders}\n`}
[Service]
Type=oneshot
RemainAfterExit=yes
# udev loads the drivers of sensors and keypads.
ExecStart=${shellCommand(`udevadm settle --timeout=${DEVICE_WAIT_S} || true`)}
ExecStart=${shellCommand(wait, ...nodes)}
`;
}
