// Board files on real descriptors. An ordinary file stands in for /dev/port: its offsets are the ports.
import assert from "node:assert/strict";
import { openingError } from "../../../../hal/linux/device_error.ts";
import { Errno } from "../../../../hal/linux/libc.ts";
import { openBoardFile } from "../../../support/real_line.ts";
import { tempFolder } from "../../../support/temp.ts";

const linuxOnly = { ignore: Deno.build.os !== "linux" };

const BOARD = `version = 1
name = "file"
bus = { kind = "port", device = "ports", base = 4, window = { first = 0, last = 3 } }
identity = { address = 0, expected = 0x5A }
[variables]
IoTemperature = { address = 1, signed = true }
UserLed = { address = 2, bit = 1, invert = true }
`;

Deno.test("a board file drives its window and nothing else, for one process at a time", linuxOnly, async () => {
  using folder = tempFolder({ "board.toml": BOARD, ports: Uint8Array.of(1, 1, 1, 1, 0x5a, 41, 0xff, 1, 1) });
  const board = folder.pathOf("board.toml");
  {
    await using rig = await openBoardFile(board);
    assert.deepEqual(await Promise.all(["IoTemperature", "CpuTemperature"].map(rig.outcome)), [41, "unsupported"]);
    await rig.line.write("UserLed", true);
    await assert.rejects(openBoardFile(board), { code: "cannotOpen", message: /ports: another process is using it/ });
  }
  assert.deepEqual([...Deno.readFileSync(folder.pathOf("ports"))], [1, 1, 1, 1, 0x5a, 41, 0xfd, 1, 1]);
  await using again = await openBoardFile(board);
  assert.equal(await again.outcome("UserLed"), true);
});

Deno.test("a start fails on the wrong device, naming it and the reason", linuxOnly, async () => {
  const on = (bus: string) => `version = 1\nname = "x"\nbus = { device = "ports", ${bus} }`;
  const members = '[{ type = "u8", value = "data" }]';
  const ioctl = `kind = "ioctl", window = { first = 0, last = 0 }, read = { request = 1, argument = ${members} }`;
  const cases: [board: string, content: Uint8Array | undefined, message: RegExp][] = [
    [BOARD, undefined, /^Cannot open .*ports: no such file or directory$/],
    [BOARD, new Uint8Array(2), /Cannot read .*ports: it ends before 4/],
    [BOARD, new Uint8Array(8), /ports is not this board's device/],
    [on('kind = "serial", unit = 1'), new Uint8Array(8), /Cannot set up a serial line on .*ports: inappropriate ioctl/],
    [on(`${ioctl}, setup = [{ request = 0x703, value = 1 }]`), new Uint8Array(8), /call 0x0703 on .*ports: inappro/],
  ];
  for (const [board, content, message] of cases) {
    using folder = tempFolder({ "board.toml": board, ...content && { ports: content } });
    await assert.rejects(openBoardFile(folder.pathOf("board.toml")), { code: "cannotOpen", message });
    if (content) assert.deepEqual(Deno.readFileSync(folder.pathOf("ports")), content);
  }
});

Deno.test("a missing permission says what would grant it", async () => {
  using folder = tempFolder({ node: "" });
  Deno.chmodSync(folder.pathOf("node"), 0o600);
  const advice = async (path: string, errno: number) => (await openingError(path, errno, "no")).message;
  assert.match(await advice("/dev/port", Errno.EPERM), /^Cannot open \/dev\/port: no; .*CAP_SYS_RAWIO/);
  assert.match(await advice(folder.pathOf("node"), Errno.EPERM), /DeviceAllow/);
  assert.match(await advice(folder.pathOf("node"), Errno.EACCES), /udev rule/);
});
