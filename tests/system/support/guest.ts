// A PC under software emulation. It has no network but one forwarded port on the host's loopback address.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { buildImage } from "./guest_image.ts";

/** Emulation on a loaded machine is very slow; this only ends a test that would otherwise hang. */
const PATIENCE_MS = 400_000;

/** Polls until `probe` gives something truthy, and returns that. */
export async function eventually<T>(what: string, probe: () => T | Promise<T>): Promise<NonNullable<T>> {
  const deadlineMs = performance.now() + PATIENCE_MS;
  while (performance.now() < deadlineMs) {
    const result = await probe();
    if (result) return result;
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  throw new Error(`Gave up waiting for ${what}`);
}

/** What a guest boots. Whatever it runs must answer lines of shell on the first serial port, as `SHELL_LOOP` does. */
export interface GuestImage {
  kernel: string;
  initramfs: string;
  kernelWords?: string;
  /** More for QEMU. Without it, QEMU ends when the guest resets. */
  qemuWords?: string[];
}

export class Guest {
  /** The names of the events that QEMU has reported, such as WATCHDOG and RESET. */
  readonly events: string[] = [];
  /** The port on 127.0.0.1 that leads to the guest's port 4840. */
  port = 0;
  readonly #folder: string;
  readonly #qemu: ChildProcess;
  readonly #closed: Promise<unknown>;
  readonly #replies: { return?: unknown; error?: { desc: string } }[] = [];
  #monitor: Socket | undefined;
  #console = "";

  private constructor(folder: string, image: GuestImage) {
    this.#folder = folder;
    this.#qemu = spawn("qemu-system-x86_64", [
      ...["-accel", "tcg", "-cpu", "max", "-m", "1024", "-nodefaults", "-display", "none"],
      ...["-kernel", image.kernel, "-initrd", image.initramfs],
      ...[
        "-append",
        `${image.kernelWords ?? "console=ttyS0"} quiet loglevel=1 panic=-1 mitigations=off no_timer_check nosoftlockup`,
      ],
      ...["-serial", "stdio", "-qmp", `unix:${join(folder, "qmp")},server=on,wait=off`],
      ...["-netdev", "user,id=net,restrict=on,hostfwd=tcp:127.0.0.1:0-10.0.2.15:4840"],
      ...["-device", "e1000,netdev=net,romfile=", "-device", "i6300esb"],
      ...image.qemuWords ?? ["-no-reboot"],
    ]);
    this.#closed = once(this.#qemu, "close");
    this.#qemu.stdin!.on("error", () => {});
    for (const output of [this.#qemu.stdout!, this.#qemu.stderr!]) {
      output.setEncoding("utf8").on("data", (text) => this.#console += text);
    }
  }

  /** Boots a guest that holds `files`, which maps its paths to files of the host. */
  static boot(files: Record<string, string>): Promise<Guest> {
    return Guest.bootImage((folder) => buildImage(folder, files));
  }

  /** Boots what `build` makes in a temporary folder. */
  static async bootImage(build: (folder: string) => Promise<GuestImage>): Promise<Guest> {
    const folder = await Deno.makeTempDir({ prefix: "mtcua-guest-" });
    const guest = new Guest(folder, await build(folder));
    try {
      await guest.#finish("booting");
      await guest.#connectMonitor();
      guest.port = Number((await guest.monitor("info usernet")).match(/127\.0\.0\.1\s+(\d+)/)![1]);
      return guest;
    } catch (error) {
      await guest[Symbol.asyncDispose]();
      throw error;
    }
  }

  /** False once the guest has reset: QEMU then ends instead of booting again. */
  get running(): boolean {
    return this.#qemu.exitCode === null && this.#qemu.signalCode === null;
  }

  /** Waits for the shell of the next boot. */
  async rebooted(): Promise<void> {
    await this.#finish("rebooting");
  }

  /** Runs one line of shell in the guest. */
  attempt(line: string): Promise<{ status: number; output: string }> {
    this.#qemu.stdin!.write(line + "\n");
    return this.#finish(line);
  }

  /** Runs one line of shell that must succeed, and returns what it printed. */
  async sh(line: string): Promise<string> {
    const { status, output } = await this.attempt(line);
    if (status !== 0) throw new Error(`"${line}" ended with ${status} in the guest: ${output}`);
    return output;
  }

  /** Runs a command of QEMU's monitor, such as `sendkey f1`. */
  async monitor(line: string): Promise<string> {
    return await this.#execute("human-monitor-command", { "command-line": line }) as string;
  }

  /** Presses or releases a key of the emulated keyboard. */
  async setKey(name: string, down: boolean): Promise<void> {
    const event = { type: "key", data: { down, key: { type: "qcode", data: name } } };
    await this.#execute("input-send-event", { events: [event] });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#monitor?.destroy();
    if (this.running) this.#qemu.kill("SIGKILL");
    await this.#closed;
    await Deno.remove(this.#folder, { recursive: true });
  }

  async #finish(what: string): Promise<{ status: number; output: string }> {
    const match = await eventually(`the guest to finish ${what}`, () => {
      const done = this.#console.match(/@@done (\d+)\r?\n/);
      if (!done && !this.running) throw new Error(`The guest ended during ${what}: ${this.#console}`);
      return done;
    });
    const output = this.#console.slice(0, match.index).trim();
    this.#console = this.#console.slice(match.index! + match[0].length);
    return { status: Number(match[1]), output };
  }

  async #connectMonitor(): Promise<void> {
    this.#monitor = connect(join(this.#folder, "qmp"));
    createInterface({ input: this.#monitor }).on("error", () => {}).on("line", (line) => {
      const message = JSON.parse(line);
      if ("event" in message) this.events.push(message.event);
      else if (!("QMP" in message)) this.#replies.push(message);
    });
    await once(this.#monitor, "connect");
    await this.#execute("qmp_capabilities", {});
  }

  async #execute(command: string, args: object): Promise<unknown> {
    this.#monitor!.write(JSON.stringify({ execute: command, arguments: args }) + "\n");
    const reply = await eventually(`QEMU to answer ${command}`, () => this.#replies.shift());
    if (reply.error) throw new Error(`QEMU refused ${command}: ${reply.error.desc}`);
    return reply.return;
  }
}
