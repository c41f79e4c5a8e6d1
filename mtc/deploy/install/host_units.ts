// The timer that hands the server what only root may read: the drives' health, and the PC's serial number.
import { HANDOVER_FOLDER, HANDOVER_PERIOD_MINUTES, SERIAL_NUMBER_FILES } from "../../../hal/linux/host/handover.ts";

const HEADER = "# Written by mtcua install, which replaces it.";
/** No other outcome of smartctl has both of the two lowest bits of its exit status set. */
const ASLEEP = 3;

/**
 * What the service runs in the handover folder, a statement a line. It is plain shell, because the server may replace
 * its own program, and root must not run that with access to the drives. A drive that sleeps is not woken, and keeps
 * its last report. smartctl's other exit statuses describe the drive, which the report does too.
 */
export const HANDOVER_SCRIPT: readonly string[] = [
  `for name in ${SERIAL_NUMBER_FILES.join(" ")}; do`,
  `cat /sys/class/dmi/id/$name >new 2>/dev/null && mv new $name;`,
  `done;`,
  `command -v smartctl >/dev/null && for path in /sys/block/sd* /sys/block/nvme*; do`,
  `name=\${path##*/};`,
  `test -b /dev/$name || continue;`,
  `timeout 30 smartctl --json=c --nocheck=standby,${ASLEEP} --info --health --attributes --log=devstat /dev/$name >new;`,
  `test $? = ${ASLEEP} || mv new $name.json;`,
  `done;`,
  `rm -f new`,
];

/** The text of mtcua-host.service. */
export function formatHostService(): string {
  return `${HEADER}
[Unit]
Description=Hand mtcua the health of the drives and the PC's serial number

[Service]
Type=oneshot
ExecStart=/bin/sh -c '${HANDOVER_SCRIPT.join(" \\\n  ").replaceAll("$", "$$$$")}'
RuntimeDirectory=${HANDOVER_FOLDER.replace("/run/", "")}
RuntimeDirectoryPreserve=yes
WorkingDirectory=${HANDOVER_FOLDER}
UMask=0022
TimeoutStartSec=5min
Nice=10

# SATA drives need the first capability, and NVMe drives the second.
CapabilityBoundingSet=CAP_SYS_RAWIO CAP_SYS_ADMIN
NoNewPrivileges=yes
ProtectSystem=strict
ProtectHome=yes
PrivateNetwork=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM
`;
}

/** The text of mtcua-host.timer. The server's unit starts it. */
export function formatHostTimer(): string {
  return `${HEADER}
[Unit]
Description=Read the health of the drives for mtcua every ${HANDOVER_PERIOD_MINUTES} minutes

[Timer]
OnActiveSec=0
OnUnitInactiveSec=${HANDOVER_PERIOD_MINUTES}min
AccuracySec=1s
`;
}
