// A feed of the watchdog on a slow, busy bus.
import assert from "node:assert/strict";
import { type Bus, enqueue, type Transfer } from "../../../../hal/bus/bus.ts";
import type { Loop } from "../../../../hal/loop/loop.ts";
import { Line } from "../../../../mtc/device/line/line.ts";
import { openRig } from "../../../support/line_rig.ts";
import { registerBoard } from "../../../support/register_board.ts";

const EXCHANGE_MS = 20;

/** Serves one transfer at a time, urgent ones first. */
function slowed(bus: Bus, loop: Loop): Bus {
  const waiting: Transfer[] = [];
  let current: Transfer | undefined;
  const next = () => {
    if (current || !(current = waiting.shift())) return;
    loop.after(EXCHANGE_MS, () => {
      bus.submit(current!);
      current = undefined;
      next();
    });
  };
  return { ...bus, submit: (transfer) => (enqueue(waiting, transfer), next()) };
}

const SCANNED = Array.from({ length: 10 }, (_, i) => `V${i} = { type = "UInt16", address = ${10 + i} }`).join("\n");

for (
  const [where, led, mostExchanges] of [["another register", "address = 2", 3], ["the same register", "address = 1", 4]]
) {
  Deno.test(`a feed that is a bit field never waits for the scans behind an LED in ${where}`, async () => {
    const variables = `[variables]\nWatchdog = { address = 1, bit = 0 }\nUserLed = { ${led}, bit = 1 }`;
    const { board, get } = registerBoard(`${variables}\n[custom]\n${SCANNED}`, slowed);
    const { line, time } = await openRig(board);
    const core = Line.coreOf(line), { Watchdog, UserLed } = core.image.byName;
    for (let i = 0; i < 10; i++) line.watch(`V${i}`, () => {}, { periodMs: 50 });
    let longestMs = 0, ledWrites = 0;
    for (let round = 0; round < 60; round++) {
      const [lit, fed] = [round % 3 !== 0, round % 2];
      core.write(UserLed, undefined, lit, (error) => ledWrites += Number(!error));
      // The feed comes at every point of the LED's read and write in turn.
      time.pass(7 * round);
      const startMs = time.loop.nowMs;
      core.write(Watchdog, undefined, fed, () => longestMs = Math.max(longestMs, time.loop.nowMs - startMs));
      time.pass(1000);
      assert.equal(get(1)[0] | get(2)[0], (lit ? 2 : 0) | fed, `round ${round} loses neither bit`);
    }
    assert.equal(ledWrites, 60);
    assert.ok(longestMs >= 2 * EXCHANGE_MS && longestMs <= +mostExchanges * EXCHANGE_MS, `${longestMs} ms`);
  });
}
