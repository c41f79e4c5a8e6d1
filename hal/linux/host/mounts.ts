import { basename, join } from "node:path";
import { reasonOf } from "../../loop/os_error.ts";
import { DeviceError } from "../device_error.ts";
import { bindLibc, cString, type Libc } from "../libc.ts";
import { peekAttribute, peekNumber, readAttribute } from "../sysfs.ts";
import { resolveLink } from "./kernel_file.ts";
import { readUptime } from "./system.ts";

/** A mounted file system that stores data. */
export interface Mount {
  readonly mountPoint: string;
  /** Such as "/dev/sda1" or "server:/export". */
  readonly source: string;
  /** Such as "ext4". */
  readonly type: string;
  /** The same for every mount of one file system. */
  readonly deviceNumber: string;
  readonly isRemote: boolean;
  /** Whether the file system itself takes no writes. A sandbox's read-only view of it does not count. */
  readonly isReadOnly: boolean;
  /** Whether it was mounted for writing, as far as this process can see. */
  readonly isMountedWritable: boolean;
  /** Whether it is mounted to turn read-only at an error. */
  readonly stopsOnError: boolean;
}

/** The space of a file system, in bytes, and its inodes. */
export interface Space {
  readonly size: number;
  readonly used: number;
  /** What a user other than root can still write. */
  readonly free: number;
  /** 0 on a file system that has no fixed number of them. */
  readonly inodes: number;
  readonly freeInodes: number;
}

/** How fstab says that a file system should be mounted. */
export interface FstabEntry {
  readonly isWritable: boolean;
  /** Whether it is mounted at boot, to stay. */
  readonly isPermanent: boolean;
}

const ON_DEMAND_OPTIONS: readonly string[] = ["noauto", "x-systemd.automount", "user", "users"];
const REMOTE_TYPES = /^(nfs4?|cifs|smb3|ceph|9p|virtiofs|fuse\.(sshfs|glusterfs))$/;
/** These store data though their source is no path under /dev. */
const DEVICELESS_TYPES = /^(zfs|ubifs|jffs2|yaffs2?)$/;
/** These are always full and never writable. */
const IMAGE_TYPES = /^(squashfs|erofs|cramfs|romfs|iso9660|udf|fuse\.snapfuse)$/;
/** Besides the kernel's own: what container engines mount, and the files that they bind into a container. */
const IGNORED_PLACES =
  /^\/(proc|sys|dev|snap|run(?!\/media\/))(\/|$)|^\/var\/lib\/(docker|containers|containerd|kubelet)\/|^\/etc\/(hosts|hostname|resolv\.conf|localtime|timezone|machine-id)$/;

const SPACE_SYMBOLS = { statvfs: { parameters: ["buffer", "buffer"], result: "i32", nonblocking: true } } as const;
/** The size of `struct statvfs` in 64-bit words. */
const STATVFS_WORDS = 14;

let spaceLibc: Libc<typeof SPACE_SYMBOLS> | undefined;

/** Each file system that stores data, once, at the shortest of its mount points. It touches none of them. */
export async function listMounts(root: string): Promise<Mount[]> {
  const detailed = await readAttribute(join(root, "proc/self/mountinfo"));
  const lines = (detailed ?? await readAttribute(join(root, "proc/mounts")) ?? "").split("\n");
  const mounts = lines.flatMap((line) => (detailed === undefined ? parsePlain(line) : parseDetailed(line)) ?? []);
  // A later mount hides an earlier one at the same place.
  const visible = [...new Map(mounts.map((mount) => [mount.mountPoint, mount])).values()].filter(storesData);
  const byDevice = Map.groupBy(visible, ({ deviceNumber }) => deviceNumber);
  const listed: Mount[] = [];
  for (const same of byDevice.values()) {
    const mount = same.reduce((best, each) => each.mountPoint.length < best.mountPoint.length ? each : best);
    listed.push({ ...mount, isReadOnly: mount.isReadOnly || await hasStoppedOnError(root, mount) });
  }
  return listed;
}

/** The entries of fstab, by their mount points. */
export async function readFstab(root: string): Promise<Map<string, FstabEntry>> {
  const lines = (await peekAttribute(join(root, "etc/fstab")) ?? "").split("\n");
  const entries = new Map<string, FstabEntry>();
  for (const [source, place, , optionText] of lines.map((line) => line.trim().split(/\s+/))) {
    if (source.startsWith("#") || optionText === undefined) continue;
    const options = optionText.split(",");
    entries.set(unescape(place).replace(/(.)\/+$/, "$1"), {
      isWritable: !options.includes("ro"),
      isPermanent: !options.some((option) => ON_DEMAND_OPTIONS.includes(option)),
    });
  }
  return entries;
}

/** Asks a file system for its space, off the main thread. On a hung mount it never finishes. */
export async function readSpace(path: string): Promise<Space> {
  const fields = new BigUint64Array(STATVFS_WORDS);
  if (await (spaceLibc ??= bindLibc(SPACE_SYMBOLS)).statvfs(cString(path), fields) !== 0) {
    // A call on another thread leaves no error number here, so a second call finds the reason.
    const error = await Deno.stat(path).then(() => undefined, (error: unknown) => error);
    const isOutOfReach = error instanceof Deno.errors.NotFound || error instanceof Deno.errors.PermissionDenied;
    const reason = error ? reasonOf(error) : "it does not say";
    throw new DeviceError(isOutOfReach ? "gone" : "failed", `Cannot read the space of ${path}: ${reason}`);
  }
  const [, blockSize, blocks, freeBlocks, availableBlocks, inodes, freeInodes] = Array.from(fields, Number);
  const [size, used, free] = [blocks, blocks - freeBlocks, availableBlocks].map((count) => count * blockSize);
  return { size, used, free, inodes, freeInodes };
}

/** On Linux 6.12 to 6.14, and where that change was taken over, an ext4 that stops writing shows no flag at all. */
async function hasStoppedOnError(root: string, { type, deviceNumber, stopsOnError }: Mount): Promise<boolean> {
  const device = type === "ext4" && stopsOnError && await resolveLink(join(root, "sys/dev/block", deviceNumber));
  const errorS = device && await peekNumber(join(root, "sys/fs/ext4", basename(device), "last_error_time"));
  if (!errorS) return false;
  // The time is kept on the disk until fsck runs, so only one since the PC started counts.
  const ageS = Date.now() / 1000 - errorS;
  return ageS >= 0 && ageS < await readUptime(root);
}

/** A line of mountinfo, which gives the options of the mount apart from those of the file system. See proc(5). */
function parseDetailed(line: string): Mount | undefined {
  const [ofMount, ofFileSystem] = line.split(" - ").map((half) => half.split(" "));
  if (ofMount.length < 6 || !ofFileSystem || ofFileSystem.length < 3) return undefined;
  const [, , deviceNumber, , place, mountOptions] = ofMount;
  const [type, source, options] = ofFileSystem;
  const isMountedWritable = mountOptions.split(",").includes("rw");
  return { ...mountOf(source, place, type, options), deviceNumber, isMountedWritable };
}

function parsePlain(line: string): Mount | undefined {
  const [source, place, type, options] = line.split(" ");
  return options === undefined ? undefined : mountOf(source, place, type, options);
}

function mountOf(source: string, place: string, type: string, optionText: string): Mount {
  const options = optionText.split(",");
  return {
    mountPoint: unescape(place),
    source: unescape(source),
    type,
    deviceNumber: source,
    isRemote: REMOTE_TYPES.test(type),
    // After an error, ext4 on Linux 6.15 and later keeps `rw` and adds a flag of its own.
    isReadOnly: options.includes("ro") || options.includes("emergency_ro"),
    isMountedWritable: options.includes("rw"),
    stopsOnError: options.includes("errors=remount-ro"),
  };
}

function storesData({ mountPoint, source, type, isRemote }: Mount): boolean {
  if (IMAGE_TYPES.test(type) || IGNORED_PLACES.test(mountPoint)) return false;
  // The root counts whatever it is: in a container, or over a read-only image, it is an overlay.
  return mountPoint === "/" || isRemote || source.startsWith("/dev/") || DEVICELESS_TYPES.test(type);
}

/** The kernel and fstab write a space, tab, newline or backslash in octal. */
function unescape(text: string): string {
  return text.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
}
