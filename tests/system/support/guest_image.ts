// Builds what the QEMU guest boots: Debian's kernel, and an initramfs with busybox, Deno and a few kernel modules.
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";

const MODULES = ["e1000", "evdev", "i2c-dev", "i2c-stub", "lm75", "ledtrig-timer", "watchdog", "i6300esb"];
/** These go to /modules/storage with all that they depend on, named so that they sort in the order of loading. */
const STORAGE_MODULES = ["crc32c_generic", "nvme", "ahci", "sd_mod", "ext4", "loop", "raid1", "fuse"];

/** Runs each line that comes over the serial port, and says how it ended. */
export const SHELL_LOOP = `exec </dev/ttyS0 >/dev/ttyS0 2>&1
stty raw -echo
echo "@@done 0"
while read -r line; do
  eval "$line" </dev/null
  echo "@@done $?"
done
`;

const INIT = `#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
insmod /modules/e1000.ko
ip link set lo up
ip link set eth0 up
ip address add 10.0.2.15/24 dev eth0
export HOME=/tmp DENO_DIR=/tmp/deno DENO_NO_UPDATE_CHECK=1 NO_COLOR=1
${SHELL_LOOP}`;

/** Runs a program of the host to its end and returns what it printed. */
export async function run(command: string, args: string[], cwd?: string): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(command, { args, cwd }).output();
  if (!success) throw new Error(`${command} ${args.join(" ")} failed: ${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout);
}

/** The package of Debian's current kernel, and the folder where what apt fetched is kept between runs. */
export async function kernelAndCache(): Promise<{ name: string; cache: string }> {
  const name = (await run("apt-cache", ["depends", "linux-image-amd64"])).match(/linux-image-\d\S+/)?.[0];
  if (!name) throw new Error("apt knows no linux-image-amd64: run apt-get update");
  const cache = join(Deno.env.get("XDG_CACHE_HOME") ?? join(Deno.env.get("HOME") ?? "/tmp", ".cache"), "mtcua-tests");
  return { name, cache };
}

/** The folder with `vmlinuz` and the modules of Debian's current kernel, which apt fetches once. */
async function fetchKernel(): Promise<string> {
  const { name, cache } = await kernelAndCache();
  const kept = join(cache, name);
  if (existsSync(join(kept, "storage")) && MODULES.every((module) => existsSync(join(kept, `${module}.ko`)))) {
    return kept;
  }

  await Deno.mkdir(cache, { recursive: true });
  const work = await Deno.makeTempDir({ dir: cache });
  try {
    await run("apt-get", ["download", name], work);
    await run("sh", ["-c", "dpkg-deb -x ./*.deb all && mkdir kept && cp all/boot/vmlinuz-* kept/vmlinuz"], work);
    for (const module of MODULES) {
      await Deno.writeFile(join(work, "kept", `${module}.ko`), (await unpack(work, module))!);
    }
    await Deno.mkdir(join(work, "kept/storage"));
    const placed = new Set<string>();
    const place = async (module: string) => {
      const bytes = placed.has(module) ? undefined : await unpack(work, module);
      if (!bytes) return;
      const [, needs] = /\0depends=([\w,-]*)\0/.exec(new TextDecoder("latin1").decode(bytes))!;
      for (const need of needs.split(",").filter(Boolean)) await place(need);
      await Deno.writeFile(join(work, "kept/storage", `${10 + placed.add(module).size}-${module}.ko`), bytes);
    };
    for (const module of STORAGE_MODULES) await place(module);
    if (existsSync(kept)) await Deno.remove(kept, { recursive: true });
    await Deno.rename(join(work, "kept"), kept);
    return kept;
  } finally {
    await Deno.remove(work, { recursive: true });
  }
}

/** A module from the unpacked package in `work`. Undefined if it is built into the kernel. */
async function unpack(work: string, module: string): Promise<Uint8Array | undefined> {
  const found = (await run("find", ["all", "-name", `${module}.ko*`], work)).trim();
  if (found.endsWith(".xz")) await run("xz", ["-d", found], work);
  return found ? await Deno.readFile(join(work, found.replace(/\.xz$/, ""))) : undefined;
}

/** The shared libraries of a program of the host, for `buildImage`. */
export async function librariesOf(program: string): Promise<Record<string, string>> {
  return Object.fromEntries(((await run("ldd", [program])).match(/\/\S+/g) ?? []).map((path) => [path, path]));
}

/** Writes the initramfs into `folder`. `files` maps paths in the guest to files of the host. */
export async function buildImage(folder: string, files: Record<string, string>) {
  const kernel = await fetchKernel();
  const storage = readdirSync(join(kernel, "storage")).map((name) => `storage/${name}`);
  const modules = [...MODULES.map((module) => `${module}.ko`), ...storage];
  const all = {
    "/bin/busybox": (await run("sh", ["-c", "command -v busybox"])).trim(),
    "/bin/deno": Deno.execPath(),
    ...await librariesOf(Deno.execPath()),
    ...Object.fromEntries(modules.map((name) => [`/modules/${name}`, join(kernel, name)])),
    ...files,
  };
  const root = join(folder, "root");
  for (const name of ["proc", "sys", "dev", "tmp", "etc"]) await Deno.mkdir(join(root, name), { recursive: true });
  for (const [inGuest, onHost] of Object.entries(all)) {
    await Deno.mkdir(dirname(join(root, inGuest)), { recursive: true });
    await Deno.copyFile(onHost, join(root, inGuest));
  }
  await Deno.writeTextFile(join(root, "init"), INIT, { mode: 0o755 });
  await run("sh", ["-c", "find . | busybox cpio -o -H newc > ../initramfs"], root);
  await Deno.remove(root, { recursive: true });
  return { kernel: join(kernel, "vmlinuz"), initramfs: join(folder, "initramfs") };
}
