import { FakeClock } from "../../hal/loop/clock.ts";
import type { Logger } from "../../hal/loop/logger.ts";
import { Loop } from "../../hal/loop/loop.ts";
import { MemoryNetwork } from "../../hal/net/memory_network.ts";
import type { Board } from "../../mtc/device/device.ts";
import { Line } from "../../mtc/device/line/line.ts";
import type { LineSetup } from "../../mtc/device/line/line_core.ts";
import { simBoard } from "../../mtc/device/simulator/sim_board.ts";

/** A loop on a fake clock, which jumps from one deadline to the next. */
export class FakeTime {
  readonly clock = new FakeClock();
  readonly logged: string[] = [];
  readonly loop: Loop;

  constructor() {
    const note = (level: string) => (message: string) => void this.logged.push(`${level}: ${message}`);
    const log: Logger = { debug: () => {}, info: note("info"), warn: note("warn"), error: note("error") };
    this.loop = new Loop({ clock: this.clock, network: new MemoryNetwork(), log });
  }

  /** Lets time pass. */
  pass(ms: number): void {
    const endMs = this.clock.monotonicMs() + ms;
    for (
      let delayMs = this.loop.iterate();
      this.clock.monotonicMs() + delayMs <= endMs;
      delayMs = this.loop.iterate()
    ) {
      this.clock.advance(delayMs);
    }
    this.clock.advance(endMs - this.clock.monotonicMs());
  }

  /** Lets time pass until a promise settles, for at most a minute. */
  async finish<T>(promise: Promise<T>): Promise<T> {
    let settled = false;
    promise.then(() => settled = true, () => settled = true);
    for (const endMs = this.clock.monotonicMs() + 60_000; this.clock.monotonicMs() < endMs;) {
      const delayMs = this.loop.iterate();
      for (let turn = 0; turn < 20; turn++) await null;
      if (settled) return await promise;
      this.clock.advance(Math.min(delayMs, 1));
    }
    throw new Error("The promise did not settle within a minute of fake time");
  }
}

/** Opens a line on fake time, and lets it read everything once. */
export async function openRig(board: string | Board = "sim", setup: Partial<LineSetup> = {}) {
  const time = new FakeTime();
  const chosen = typeof board === "string" ? simBoard(board)! : board;
  const line = await time.finish(Line.open({ ...setup, board: chosen, loop: time.loop }));
  time.pass(2000);
  return {
    time,
    line,
    simulator: line.simulator!,
    read: (name: string, maxAgeMs = 0) => time.finish(line.read(name, { maxAgeMs })),
    write: (name: string, value: unknown) => time.finish(line.write(name, value as number)),
    key: (key: number, down: boolean) => time.finish(line.simulator!.setKey(key, down)),
    close: () => time.finish(line.close()),
  };
}

/** A board that notes each read and write that its device is asked for. */
export function spiedBoard(name = "sim") {
  const board = simBoard(name)!;
  const reads: string[] = [];
  const writes: string[] = [];
  const createDevice: Board["createDevice"] = (context) => {
    const device = board.createDevice(context);
    const [read, write] = [device.read.bind(device), device.write.bind(device)];
    device.read = (name, done) => (reads.push(name), read(name, done));
    device.write = (
      changes,
      done,
    ) => (writes.push(changes.map((c) => `${c.name}=${c.value}`).join(" ")), write(changes, done));
    return device;
  };
  return { board: { ...board, createDevice }, reads, writes };
}
