import { dirname } from "node:path";
import { linuxHost } from "../../mtc/device/host/linux_host.ts";
import { Line } from "../../mtc/device/line/line.ts";
import { simBoard } from "../../mtc/device/simulator/sim_board.ts";
import { FakeTime } from "./line_rig.ts";
import { tempFolder } from "./temp.ts";

/** The files of one folder, each with a line end, for `tempFolder`. */
export function folderOf(folder: string, files: Record<string, string | number>) {
  return Object.fromEntries(Object.entries(files).map(([name, value]) => [`${folder}/${name}`, `${value}\n`]));
}

/** The /proc of a PC that has 4 GiB of memory, half of it free. */
export const PROC = folderOf("proc", {
  "uptime": "1234.56 4000.00",
  "stat": "cpu  100 0 100 700 100 0 0 0 50 0\ncpu0 100 0 100 700 100 0 0 0 50 0",
  "meminfo": "MemTotal:        4194304 kB\nMemFree:           10000 kB\nMemAvailable:    2097152 kB",
  "sys/kernel/osrelease": "6.1.0-30-amd64",
});

/** The host of a stand-in tree, on fake time. `links` are symbolic links, from their paths to their targets. */
export async function openHost(files: Record<string, string | Uint8Array>, links: Record<string, string> = {}) {
  const folder = tempFolder(files);
  for (const [path, target] of Object.entries(links)) {
    for (const each of [dirname(path), target]) Deno.mkdirSync(folder.pathOf(each), { recursive: true });
    Deno.symlinkSync(folder.pathOf(target), folder.pathOf(path));
  }
  const time = new FakeTime();
  const { loop, clock } = time;
  clock.setWall(Date.now());
  const reading: PromiseLike<unknown>[] = [];
  const settle = loop.settle.bind(loop);
  loop.settle = (work, onDone, onError) => (settle(work, onDone, onError), void reading.push(work));
  // The device's own jobs would only slow the test down, so the host is opened beside a line that is then left alone.
  const idle = new FakeTime();
  const table = Line.coreOf(await idle.finish(Line.open({ board: simBoard("sim")!, loop: idle.loop }))).variables;
  linuxHost(loop, folder.path).open(table, () => {});

  /** Lets time pass. Reading a file takes none. */
  const pass = async (ms: number) => {
    for (const endMs = clock.monotonicMs() + ms;;) {
      const delayMs = loop.iterate();
      if (reading.length > 0) await Promise.allSettled(reading.splice(0));
      else if (clock.monotonicMs() + delayMs > endMs) return;
      else clock.advance(delayMs);
    }
  };
  await pass(0);
  const below = (prefix: string) => [...table.all()].filter(({ name }) => name.startsWith(`${prefix}.`));
  return {
    ...folder,
    pass,
    clock,
    logged: time.logged,
    table,
    remove: (path: string) => Deno.removeSync(folder.pathOf(path), { recursive: true }),
    /** The values, or the codes of the errors, by the rest of their names. */
    values: (prefix: string) =>
      Object.fromEntries(
        below(prefix).map(({ name, sample }) => [name.slice(prefix.length + 1), sample.error?.code ?? sample.value]),
      ),
    /** The ids of the components in a collection. */
    ids: (prefix: string) => [...new Set(below(prefix).map(({ name }) => name.split(".")[2]))].sort(),
    /** The variables whose default alarm would be raised, and the watched ones that have failed. */
    troubles: () =>
      below("Host").filter(({ definition: { alarm, watched }, sample: { value, error } }) =>
        error
          ? watched && error.code !== "unsupported"
          : alarm && (value === alarm.when || Number(value) > (alarm.limits?.high ?? Infinity))
      ).map(({ name }) => name).sort(),
  };
}
