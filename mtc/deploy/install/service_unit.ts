import { basename } from "node:path";
import type { BoardNeeds } from "../../device/boards/needs.ts";
import type { Layout } from "../update/layout.ts";
import { POWER_FOLDER, POWER_VARIABLE } from "./power.ts";
import { isUnderTmp } from "./reach.ts";
import { UNIT_HEADER, unitWord } from "./unit_text.ts";

/** What goes into a unit. */
export interface UnitOptions {
  readonly layout: Layout;
  readonly access: BoardNeeds;
  /** The value of PATH, where a bundle finds Deno. */
  readonly searchPath: string;
  /** The owner of the installation, as whom the server runs. */
  readonly userId: number;
  /** It listens on an address that the machine gets only once its network is set up. */
  readonly needsNetwork?: boolean;
}

/**
 * systemd's set for services leaves out the protection keys with which V8 guards its generated code, and the calls that
 * say whether the clock is synchronised. Without CAP_SYS_TIME those cannot set it.
 */
export const SYSTEM_CALLS = "@system-service pkey_alloc pkey_free pkey_mprotect adjtimex clock_adjtime";

/** Adds what it takes to listen on these ports. */
export function withPorts(access: BoardNeeds, ports: readonly (number | undefined)[]): BoardNeeds {
  const isPrivileged = ports.some((port) => port && port < 1024);
  return isPrivileged ? { ...access, capabilities: [...access.capabilities, "CAP_NET_BIND_SERVICE"] } : access;
}

/** The server gets a /tmp of its own, unless it needs something from the machine's. */
export function hasPrivateTmp({ layout, searchPath }: UnitOptions): boolean {
  return ![layout.prefix, ...searchPath.split(":")].some(isUnderTmp);
}

/** The text of the server's unit, which starts some other units and waits for some. */
export function formatServiceUnit(options: UnitOptions, others: { wants: string[]; after: string[] }): string {
  const { layout, access, searchPath, userId } = options;
  const writable = [layout.slots, layout.state, ...access.writablePaths.map((path) => `-${path}`)];
  const writesSys = access.writablePaths.some((path) => /^\/sys(\/|$)/.test(path));
  const capabilities = access.capabilities.join(" ");
  return `${UNIT_HEADER} mtcua
[Unit]
Description=mtcua, the OPC UA server of this panel's Maintenance Controller
Wants=${others.wants.join(" ")}
After=network.target ${others.after.join(" ")}
RequiresMountsFor=${unitWord(layout.prefix)}
# A bad update ends in a rollback only if the restarts never stop.
StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart=${unitWord(layout.bootStage)} boot --prefix ${unitWord(layout.prefix)}
Restart=always
RestartSec=1
TimeoutStartSec=120
WatchdogSec=30
Environment=${unitWord(`PATH=${searchPath}`)} DENO_DIR=%C/mtcua DENO_NO_UPDATE_CHECK=1 NO_COLOR=1
Environment=${POWER_VARIABLE}=${POWER_FOLDER}
CacheDirectory=mtcua
RuntimeDirectory=${basename(POWER_FOLDER)}
RuntimeDirectoryMode=0700
RuntimeDirectoryPreserve=restart
SyslogIdentifier=mtcua
${userId === 0 ? "" : `User=${userId}\n`}UMask=0077

# What it may touch. After a change of board, run mtcua install again.
ProtectSystem=strict
ProtectHome=read-only
ReadWritePaths=${writable.map(unitWord).join(" ")}
PrivateTmp=${yesNo(hasPrivateTmp(options))}
ProtectKernelTunables=${yesNo(!writesSys)}
PrivateDevices=${yesNo(access.devices.length === 0)}
DevicePolicy=closed
${access.devices.map((device) => `DeviceAllow=${unitWord(device)} rw\n`).join("")}CapabilityBoundingSet=${capabilities}
AmbientCapabilities=${capabilities}

# MemoryDenyWriteExecute is missing because V8 compiles at run time.
NoNewPrivileges=yes
ProtectControlGroups=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectHostname=yes
ProtectProc=invisible
RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK
RestrictNamespaces=yes
RestrictRealtime=yes
RestrictSUIDSGID=yes
LockPersonality=yes
SystemCallArchitectures=native
SystemCallFilter=${SYSTEM_CALLS}
SystemCallErrorNumber=EPERM

[Install]
WantedBy=multi-user.target
`;
}

function yesNo(value: boolean): string {
  return value ? "yes" : "no";
}
