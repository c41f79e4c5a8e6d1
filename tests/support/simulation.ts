import { FakeClock } from "../../hal/loop/clock.ts";
import { silentLogger } from "../../hal/loop/logger.ts";
import { Loop } from "../../hal/loop/loop.ts";
import { MemoryNetwork } from "../../hal/net/memory_network.ts";
import { nextTurn } from "../../hal/net/waiting.ts";

/** A loop on a fake clock and network, for code that works through promises, as the client does. */
export class Simulation {
  readonly clock = new FakeClock();
  readonly network = new MemoryNetwork();
  readonly logged: string[] = [];
  readonly loop = new Loop({
    clock: this.clock,
    network: this.network,
    log: { ...silentLogger, warn: (line) => this.logged.push(line), error: (line) => this.logged.push(line) },
  });

  /** Lets time pass, stopping at every deadline and letting promises settle. */
  async pass(ms = 0) {
    for (const endMs = this.clock.monotonicMs() + ms;;) {
      this.loop.iterate(0);
      await nextTurn();
      if (this.network.wait(0) > 0) continue;
      const delayMs = this.loop.iterate(0), leftMs = endMs - this.clock.monotonicMs();
      await nextTurn();
      if (delayMs === 0 || this.network.wait(0) > 0) continue;
      if (leftMs <= 0) return;
      this.clock.advance(Math.min(this.loop.iterate(0), leftMs));
    }
  }

  /** Runs until a promise has settled, letting time pass only when nothing else can happen. */
  async finish<T>(work: Promise<T>) {
    let isSettled = false;
    work.catch(() => {}).finally(() => isSettled = true);
    await this.pass();
    for (let steps = 0; !isSettled; steps++) {
      if (steps === 1000) throw new Error("It never settled");
      await this.pass(Math.min(this.loop.iterate(0), 1000));
    }
    return await work;
  }
}
