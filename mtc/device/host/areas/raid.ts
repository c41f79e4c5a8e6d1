import { listRaidArrays, type RaidArray, readRaidState } from "../../../../hal/linux/host/raid.ts";
import { count, flag, maintenanceAlarm, text } from "../columns.ts";
import { below, DRIVES, withIds } from "../components.ts";
import type { Area, Reader, Readings, RowSet } from "../reader.ts";

/** The rows of a software RAID array. */
export function raidRows(id: string, kernelName: string): RowSet {
  const subject = `The RAID array ${kernelName}`;
  const rows = {
    Degraded: flag("Degraded", "True when a drive is missing, or the array has stopped", ["complete", "degraded"], {
      watched: true,
      alarm: maintenanceAlarm(`${subject} is degraded`, `${subject} is complete again`, { when: true, severity: 700 }),
    }),
    State: text("State", "What the array is doing, such as clean, recover or inactive"),
    Level: text("Level", "The RAID level"),
    Drives: count("Drives", "How many drives it is built from"),
    MissingDrives: count("Missing drives", "How many of them have failed, are missing or are being rebuilt"),
  };
  return { component: below(DRIVES, id, kernelName, `The software RAID array ${kernelName}`), rows };
}

/** Each software RAID array. Its id has the start of its UUID, where the kernel gives that. */
export function raidArea(root: string): Area {
  const identify = ({ uuid, kernelName }: RaidArray): [string, string] => [
    `Raid_${uuid?.slice(0, 8) ?? kernelName}`,
    uuid ?? kernelName,
  ];
  const discover = async (): Promise<Reader[]> =>
    withIds(await listRaidArrays(root), identify).map(([id, array]) => ({
      ...raidRows(id, array.kernelName),
      read: () => readArray(array),
    }));
  return { name: "RAID arrays", periodMs: 6000, capacity: 8, discover };
}

async function readArray(array: RaidArray): Promise<Readings> {
  const { isDegraded, state, level, drives, missingDrives } = await readRaidState(array);
  return { Degraded: isDegraded, State: state, Level: level, Drives: drives, MissingDrives: missingDrives };
}
