import type { BoardNeeds } from "../../device/boards/needs.ts";
import type { Layout } from "../update/layout.ts";

/** What goes into a unit. */
export interface UnitOptions {
  readonly layout: Layout;
  readonly access: BoardNeeds;
  /** The value of PATH, where a bundle finds Deno. */
  readonly searchPath: string;
  /** The owner of the installation, as whom the server runs. */
  readonly userId: number;
}

/** V8 guards its generated code with protection keys, which systemd's set for services leaves out. */
export const SYSTEM_CALLS = "@system-service pkey_alloc pkey_free pkey_mprotect";

/** Adds what it takes to listen on these ports. */
export function withPorts(access: BoardNeeds, ports: readonly (number | undefined)[]): BoardNeeds {
  const isPrivileged = ports.some((port) => port && port < 1024);
  return isPrivileged ? { ...access, capabilities: [...access.capabilities, "CAP_NET_BIND_SERVICE"] } : access;
}

/** The text of the systemd unit. */
export function formatUnit({ layout, access, searchPath, userId }: UnitOptions): string {
  const writable = [layout.slots, layout.state, ...access.writablePaths.map((path) => `-${path}`)];
  const isUnderTmp = [layout.prefix, ...searchPath.split(":")].some((path) => /^(\/var)?\/tmp(\/|$)/.test(path));
  const writesSys = access.writablePaths.some((path) => /^\/sys(\/|$)/.test(path));
  const capabilities = access.capabilities.join(" ");
  return `# Written by mtcua install, which replaces it. Make changes with: systemctl edit mtcua
[Unit]
Description=mtcua, the OPC UA server of this panel's Maintenance Controller
After=network.target
RequiresMountsFor=${quote(layout.prefix)}
# A bad update ends in a rollback only if the restarts never stop.
StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart=${quote(layout.bootStage)} boot --prefix ${quote(layout.prefix)}
Restart=always
RestartSec=1
TimeoutStartSec=120
WatchdogSec=30
Environment=${quote(`PATH=${searchPath}`)} DENO_DIR=%C/mtcua DENO_NO_UPDATE_CHECK=1 NO_COLOR=1
CacheDirectory=mtcua
SyslogIdentifier=mtcua
${userId === 0 ? "" : `User=${userId}\n`}UMask=0077

# What it may touch. After a change of board, run mtcua install again.
ProtectSystem=strict
ProtectHome=read-only
ReadWritePaths=${writable.map(quote).join(" ")}
ReadOnlyPaths=${quote(`-${layout.config}`)}
PrivateTmp=${yesNo(!isUnderTmp)}
ProtectKernelTunables=${yesNo(!writesSys)}
PrivateDevices=${yesNo(access.devices.length === 0)}
DevicePolicy=closed
${access.devices.map((device) => `DeviceAllow=${quote(device)} rw\n`).join("")}CapabilityBoundingSet=${capabilities}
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

/** One word of a unit file, whatever is in it. */
function quote(word: string): string {
  const text = word.replaceAll("%", "%%");
  return /^[\w/.:=+@%-]+$/.test(text) ? text : JSON.stringify(text);
}

function yesNo(value: boolean): string {
  return value ? "yes" : "no";
}
