// Whatever a device puts into a mailbox's status and data registers.
import assert from "node:assert/strict";
import { transfer } from "../../../hal/bus/bus.ts";
import { MockBus } from "../../../hal/bus/mock_bus.ts";
import { seal } from "../../../hal/mailbox/checksum.ts";
import { Mailbox } from "../../../hal/mailbox/mailbox.ts";
import { MAILBOX } from "../../../mtc/device/simulator/reference_layout.ts";
import { FakeTime } from "../../support/line_rig.ts";

export const target = {
  name: "mailbox_reply",
  seeds: () => [[0, 1, 2], [1, 0, 0], [255, 0, 0]].map((reply) => Uint8Array.of(1, 0, 2, ...seal("crc8", reply))),
  run(input: Uint8Array) {
    const time = new FakeTime();
    let at = 0, ends = 0;
    const exchange: MockBus["submit"] = ({ direction, bytes }) => {
      if (direction === "read") bytes.fill(0).set(input.subarray(at, at += bytes.length));
    };
    const mailbox = new Mailbox(new MockBus({ exchange: (moved) => void exchange(moved) }), {
      ...MAILBOX,
      timeoutMs: 3,
    }, time.loop);
    mailbox.open(() => {});
    mailbox.submit(transfer({ direction: "read", address: 0x100, bytes: new Uint8Array(2), done: () => ends++ }));
    time.pass(100);
    assert.deepEqual([ends, time.loop.pendingJobs, time.logged], [1, 0, []]);
  },
};
