// Builds a Debian that systemd boots: a root disk, an empty second disk that is mounted at /opt/mtcua, and an initramfs.
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { GuestImage } from "./guest.ts";
import { kernelAndCache, run, SHELL_LOOP } from "./guest_image.ts";

/** Makes the folder $1 with the kernel of the package $2. It takes minutes, so the result is kept. */
const BOOTSTRAP = `
work="$1.part"; version=\${2#linux-image-}
rm -rf "$work"; mkdir -p "$work/initramfs/modules" "$work/initramfs/bin"; cd "$work"
set -- "$1" "$2" $(apt-get indextargets --format '$(REPO_URI) $(CODENAME)' 'Label: Debian' | grep -v ' .*-' | head -n 1)
debootstrap --variant=minbase --include=systemd,systemd-sysv,udev,kmod,dbus,iproute2 "$4" root "$3"
rm -rf root/var/cache/apt root/var/lib/apt/lists root/usr/share/doc root/usr/share/locale
apt-get download "$2" && dpkg-deb -x ./*.deb kernel && cp kernel/boot/vmlinuz-* vmlinuz
mkdir -p root/usr/lib/modules && mv "$(find kernel -type d -path '*/modules/*' -name "$version")" root/usr/lib/modules/
chroot root depmod "$version"
needed() { chroot root modprobe -S "$version" --show-depends -a "$@" | awk '$1 == "insmod" && !seen[$2]++ { print $2 }'; }
place=10
for path in $(needed virtio_pci virtio_blk crc32c_generic ext4); do
  place=$((place + 1)); cp "root$path" "initramfs/modules/$place-\${path##*/}"
done
needed e1000 evdev i2c-dev i2c-stub lm75 ledtrig-timer i6300esb autofs4 | sed 's#.*/##' > wanted
find root/usr/lib/modules -name '*.ko*' | grep -v -F -f wanted | xargs rm
chroot root depmod "$version"
cp "$(command -v busybox)" initramfs/bin/ && cp "$(command -v busybox)" root/usr/local/bin/
cat > initramfs/init <<'END'
#!/bin/busybox sh
/bin/busybox --install -s /bin
mkdir -p /dev /root && mount -t devtmpfs dev /dev
for module in /modules/*; do insmod "$module" 2>/dev/null; done
until mount -t ext4 /dev/vda /root; do sleep 1; done
exec switch_root /root /sbin/init
END
chmod +x initramfs/init && (cd initramfs && find . | busybox cpio -o -H newc > ../initramfs.cpio)
rm -rf kernel initramfs wanted ./*.deb && cd / && mv "$work" "$1"
`;

/** Makes the disks in the folder $2, from the root in $1 and the files in $2/extra. */
const MAKE_DISKS = `
cd "$2"; cp -a "$1" root; cp -a extra/. root/
for unit in test-shell test-network; do systemctl --root=root enable "$unit"; done
systemctl --root=root mask getty.target getty-static.service serial-getty@.service systemd-logind.service timers.target
mke2fs -q -t ext4 -d root root.img 700M; mke2fs -q -t ext4 prefix.img 200M
rm -rf root extra; chmod a+rw root.img prefix.img
`;

const unit = (lines: string) => `[Service]\n${lines}\n[Install]\nWantedBy=multi-user.target\n`;

const TEXTS = {
  "/etc/fstab": "/dev/vda / ext4 defaults 0 0\n/dev/vdb /opt/mtcua ext4 defaults 0 0\n",
  "/etc/hostname": "panel-7\n",
  "/etc/machine-id": `${"7".repeat(32)}\n`,
  "/usr/local/bin/test-shell":
    `#!/bin/sh\nexport HOME=/root NO_COLOR=1 SYSTEMD_PAGER= SYSTEMD_COLORS=0 TERM=dumb\ncd\n${SHELL_LOOP}`,
  "/etc/systemd/system/test-shell.service": unit("ExecStart=/bin/sh /usr/local/bin/test-shell"),
  // While the file /late is there the PC has no address, as with a slow DHCP server.
  "/usr/local/bin/test-network": `until [ ! -e /late ] && ip link set eth0 up; do sleep 1; done
ip address add 10.0.2.15/24 dev eth0\n`,
  "/etc/systemd/system/test-network.service": unit("ExecStart=/bin/sh /usr/local/bin/test-network"),
};

function asRoot(script: string, ...args: string[]): Promise<string> {
  const [command, ...words] = [...Deno.uid() === 0 ? [] : ["sudo"], "sh", "-ec", script, "sh", ...args];
  return run(command, words);
}

/** `files` maps paths in the guest to files of the host. The guest's journal is written to `journal`. */
export async function buildSystemdImage(
  folder: string,
  files: Record<string, string>,
  journal: string,
): Promise<GuestImage> {
  const { name, cache } = await kernelAndCache();
  const kept = join(cache, `systemd-${createHash("sha256").update(name + BOOTSTRAP).digest("hex").slice(0, 12)}`);
  await Deno.mkdir(cache, { recursive: true });
  if (!existsSync(kept)) await asRoot(BOOTSTRAP, kept, name);

  const place = async (path: string) => {
    await Deno.mkdir(dirname(join(folder, "extra", path)), { recursive: true, mode: 0o755 });
    return join(folder, "extra", path);
  };
  for (const [path, text] of Object.entries(TEXTS)) await Deno.writeTextFile(await place(path), text);
  for (const [path, source] of Object.entries(files)) await Deno.copyFile(source, await place(path));
  await asRoot(`chown -R 0:0 "$2/extra"${MAKE_DISKS}`, join(kept, "root"), folder);
  const disk = (name: string) => ["-drive", `file=${join(folder, name)},format=raw,if=virtio,cache=unsafe`];
  return {
    kernel: join(kept, "vmlinuz"),
    initramfs: join(kept, "initramfs.cpio"),
    kernelWords: "console=ttyS1 net.ifnames=0 systemd.journald.forward_to_console=1 systemd.show_status=0",
    // The guest's clock counts its instructions, so that a busy host does not make systemd's timeouts run out.
    qemuWords: [
      ...["-icount", "shift=1,sleep=on", "-serial", `file:${journal}`, "-smbios", "type=1,serial=SN-0007"],
      ...disk("root.img"),
      ...disk("prefix.img"),
    ],
  };
}
