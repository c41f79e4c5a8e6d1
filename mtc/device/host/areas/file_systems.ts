import { join } from "node:path";
import { listMounts, type Mount, readFstab, readSpace, type Space } from "../../../../hal/linux/host/mounts.ts";
import type { DefaultAlarm } from "../../definition.ts";
import { bytes, flag, maintenanceAlarm, percent, percentOf } from "../columns.ts";
import { below, FILE_SYSTEMS, withIds } from "../components.ts";
import { type Area, noReading, type Reader, type Readings, type RowSet } from "../reader.ts";

/** The rows of a file system. They are two sets, because a hung mount still shows whether it is read-only. */
export function fileSystemRows(
  id: string,
  { mountPoint, type }: Pick<Mount, "mountPoint" | "type">,
  isMeantWritable: boolean,
): { readonly space: RowSet; readonly access: RowSet } {
  const component = below(FILE_SYSTEMS, id, mountPoint, `The ${type} file system at ${mountPoint}`);
  const subject = `The file system ${mountPoint}`;
  // Nothing will be added to a file system that is read-only by design, however full it is.
  const whenFull = (text: string): DefaultAlarm | undefined =>
    isMeantWritable
      ? maintenanceAlarm(text, `${subject} has room again`, { limits: { high: 90, highHigh: 98 }, hysteresis: 1 })
      : undefined;
  const space = {
    Size: bytes("Size", "The size of the file system"),
    Free: bytes("Free", "The space that a user other than root can still fill", { measured: true, deadband: 2 ** 26 }),
    Used: percent("Used", "How full it is, as df counts", {
      watched: true,
      history: true,
      alarm: whenFull(`${subject} is nearly full`),
    }),
    InodesUsed: percent("Inodes used", "How many of the files that it can hold are there", {
      optional: true,
      alarm: whenFull(`${subject} can hold few more files`),
    }),
  };
  const access = {
    ReadOnly: flag("Read-only", "True when it takes no writes, by design or not", ["writable", "read-only"]),
    TurnedReadOnly: flag("Turned read-only", "True when it should take writes and does not", ["no", "yes"], {
      alarm: maintenanceAlarm(`${subject} has turned read-only`, `${subject} is writable again`, {
        when: true,
        health: "FAILURE",
        severity: 800,
      }),
    }),
  };
  return { space: { component, rows: space }, access: { component, rows: access } };
}

/** The readings of a file system's space. */
export function spaceReadings({ size, used, free, inodes, freeInodes }: Space): Readings {
  if (size === 0) return { Used: noReading("This file system has no size") };
  const inodesUsed = freeInodes <= inodes ? percentOf(inodes - freeInodes, inodes) : undefined;
  return { Size: size, Free: free, Used: percentOf(used, used + free), InodesUsed: inodesUsed };
}

/** Each mounted file system that stores data. Its id is its mount point. */
export function fileSystemsArea(root: string): Area {
  /** The mount points that have been writable, for as long as they stay mounted. */
  let seenWritable = new Set<string>();
  const discover = async (): Promise<Reader[]> => {
    const mounts = (await listMounts(root)).sort((a, b) => rankOf(a) - rankOf(b));
    const writable = mounts.filter(({ mountPoint, isReadOnly, isMountedWritable }) =>
      !isReadOnly || isMountedWritable || seenWritable.has(mountPoint)
    );
    seenWritable = new Set(writable.map(({ mountPoint }) => mountPoint));
    const fstab = await readFstab(root);
    return withIds(mounts, ({ mountPoint }) => [nameOf(mountPoint), mountPoint]).flatMap(([id, mount]) => {
      const { mountPoint, isReadOnly } = mount;
      const entry = fstab.get(mountPoint);
      // fstab decides where it has an entry: a read-only root is made writable for an update, and then read-only again.
      const isMeantWritable = !isReadOnly || (entry?.isWritable ?? seenWritable.has(mountPoint));
      const { space, access } = fileSystemRows(id, mount, isMeantWritable);
      // The shares of one server hang together.
      const device = mount.isRemote ? mount.source.replace(/^\/*([^:/]*).*/s, "$1") : mount.deviceNumber;
      const fixedAt = entry?.isPermanent ? mount.deviceNumber : undefined;
      return [
        { ...space, device, fixedAt, read: async () => spaceReadings(await readSpace(join(root, mountPoint))) },
        {
          ...access,
          read: () => Promise.resolve({ ReadOnly: isReadOnly, TurnedReadOnly: isReadOnly && isMeantWritable }),
        },
      ];
    });
  };
  // At a shutdown, a share may be unmounted just before this program stops.
  return { name: "file systems", periodMs: 4000, capacity: 32, readersEach: 2, missingDelayMs: 4000, discover };
}

/** `/root` gets its slash spelled out, because names that differ only in letter case count as one. */
function nameOf(mountPoint: string): string {
  return mountPoint === "/" ? "Root" : mountPoint.replace(/^\/(root)$/i, "slash_$1");
}

/** Local file systems come first, and those near the root before the others. */
function rankOf({ isRemote, mountPoint }: Mount): number {
  return mountPoint.length + (isRemote ? 4096 : 0);
}
