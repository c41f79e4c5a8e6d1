// Linux software RAID. See Documentation/admin-guide/md.rst in the kernel's source.
import { join } from "node:path";
import { DeviceError } from "../device_error.ts";
import { listNames, peekAttribute, peekNumber, readAttribute } from "../sysfs.ts";

/** A software RAID array. */
export interface RaidArray {
  /** Such as "md0". An array that is not in mdadm.conf may get another at the next boot. */
  readonly kernelName: string;
  /** Absent before Linux 5.11. */
  readonly uuid: string | undefined;
  readonly folder: string;
}

/** How an array is doing. */
export interface RaidState {
  /** Such as "raid1". */
  readonly level: string;
  /** Such as "clean", "recover" or "inactive". */
  readonly state: string;
  readonly drives: number;
  /** How many of its drives have failed, are missing or are still being rebuilt. */
  readonly missingDrives: number;
  readonly isDegraded: boolean;
}

/** The states in which an array serves no data. */
const STOPPED = ["inactive", "broken"];

/** Every array that has drives. */
export async function listRaidArrays(root: string): Promise<RaidArray[]> {
  const arrays: RaidArray[] = [];
  for (const kernelName of (await listNames(join(root, "sys/block"))).filter((name) => name.startsWith("md"))) {
    const folder = join(root, "sys/block", kernelName, "md");
    const state = await peekAttribute(join(folder, "array_state"));
    // A container of firmware RAID only holds the metadata of other arrays, and is inactive for good.
    const isContainer = /^external:[a-z]/.test(await peekAttribute(join(folder, "metadata_version")) ?? "");
    if (state === undefined || state === "clear" || isContainer) continue;
    const uuid = await peekAttribute(join(folder, "uuid"));
    arrays.push({ kernelName, uuid: /[1-9a-f]/.test(uuid ?? "") ? uuid : undefined, folder });
  }
  return arrays;
}

/** A scrub or the first synchronisation of a mirror does not make an array degraded. */
export async function readRaidState({ folder, kernelName }: RaidArray): Promise<RaidState> {
  const state = await readAttribute(join(folder, "array_state"));
  if (state === undefined) throw new DeviceError("gone", `The array ${kernelName} has gone`);
  // Levels with no redundancy have neither of these two files.
  const missingDrives = await peekNumber(join(folder, "degraded")) ?? 0;
  const action = await peekAttribute(join(folder, "sync_action")) ?? "idle";
  const isStopped = STOPPED.includes(state);
  return {
    level: await peekAttribute(join(folder, "level")) ?? "",
    // The kernel flips between these with each write.
    state: action !== "idle" ? action : state.replace(/^(active(-idle)?|write-pending)$/, "clean"),
    drives: parseInt(await peekAttribute(join(folder, "raid_disks")) ?? "") || 0,
    missingDrives,
    isDegraded: missingDrives > 0 || isStopped,
  };
}
