// The timer that hands the server what only root may read: the drives' health, and the PC's serial number.
import { HANDOVER_FOLDER, HANDOVER_PERIOD_MINUTES, SERIAL_NUMBER_FILES } from "../../../hal/linux/host/handover.ts";
import { shellCommand, UNIT_HEADER } from "./unit_text.ts";

/** No other outcome of smartctl has both of the two lowest bits of its exit status set. */
const ASLEEP = 3;

/**
 * What the service runs in the handover folder. It is plain shell, because the server may replace
 * its own program, and root must not run that with access to the drives. A drive that sleeps is not woken, and keeps
 * its last report, dated anew so that it does not go stale.
 * smartctl's other exit statuses describe the drive, which the report does too.
 */
export const HANDOVER_SCRIPT: string = [
  `for name in ${SERIAL_NUMBER_FILES.join(" ")}; do`,
  `cat /sys/class/dmi/id/$name >new 2>/dev/null && mv new $name;`,
  `done;`,
  `command -v smartctl >/dev/null && for path in /sys/block/sd* /sys/block/nvme*; do`,
  `name=\${path##*/};`,
  `test -b /dev/$name || continue;`,
  `timeout 120 smartctl --json=c --nocheck=standby,${ASLEEP} --info --health --attributes --log=devstat /dev/$name >new;`,
  `if test $? = ${ASLEEP}; then touch -c $name.json; else mv new $name.json; fi;`,
  `done;`,
  `rm -f new`,
].join(" ");

/** The two units, as their names and texts. */
export function hostUnits(): [string, string][] {
  const service = `${UNIT_HEADER} mtcua-host
[Unit]
Description=Hand mtcua the health of the drives and the PC's serial number

[Service]
Type=oneshot
ExecStart=${shellCommand(HANDOVER_SCRIPT)}
RuntimeDirectory=${HANDOVER_FOLDER.replace("/run/", "")}
RuntimeDirectoryPreserve=yes
WorkingDirectory=${HANDOVER_FOLDER}
UMask=0022
TimeoutStartSec=${HANDOVER_PERIOD_MINUTES}min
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
  const timer = `${UNIT_HEADER} mtcua-host.timer
[Unit]
Description=Read the health of the drives for mtcua every ${HANDOVER_PERIOD_MINUTES} minutes

[Timer]
OnActiveSec=0
OnUnitInactiveSec=${HANDOVER_PERIOD_MINUTES}min
OnClockChange=yes
AccuracySec=1s
`;
  return [["mtcua-host.timer", timer], ["mtcua-host.service", service]];
}
