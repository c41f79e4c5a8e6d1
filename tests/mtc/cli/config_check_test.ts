import assert from "node:assert/strict";
import { MemoryFiles } from "../../../hal/files/memory_files.ts";
import { runCommand } from "../../support/host.ts";
import { nodeSetXml } from "../../support/nodesets.ts";

const TANK = nodeSetXml('<UAVariable NodeId="ns=1;s=Level" BrowseName="1:Level" DataType="i=11"/>');
const onTank = (table: string) => `nodeset = "tank.xml"\n[alarms]\n${table}`;

const BOARD =
  `version = 1\nname = "b"\n[bus]\nkind = "linux"\n[custom]\nCabinet = { type = "Float", hwmon = "lm75" }\n`;

async function check(text: string) {
  const files = new MemoryFiles({ "/c.toml": text, "/b.toml": BOARD, "/tank.xml": TANK, "/bad.xml": "<UANodeSet>" });
  const result = await runCommand(["config", "check", "/c.toml", "--state", "/s"], { files });
  assert.equal(await files.stat("/s"), undefined);
  return result;
}

Deno.test("config check takes a board file's own variables and the host's by name", async () => {
  const { status, stdout } = await check(
    'board = "b.toml"\n[alarms]\ncabinet = { high = 50 }\n"Host.Memory.Used" = { high = 99 }',
  );
  assert.deepEqual([status, stdout], [0, "/c.toml is in order\n"]);
});

Deno.test("config check warns of a limit that can never be passed, and not of the host's variables", async () => {
  const { status, stderr } = await check(
    '[alarms]\nIoTemperature = { high = 300 }\n"Host.Memory.Used" = { high = 99 }',
  );
  assert.equal(status, 0);
  assert.match(stderr, /^Warning: \/c.toml:2: [^\n]*can never be passed[^\n]*\n$/);
});

Deno.test("config check finds what only the start would find", async () => {
  const mistakes = {
    'board = "b.toml"\n[alarms]\nCabinett = { high = 50 }': /c.toml:3: .*did you mean Cabinet\?/,
    '[history]\nvariables = ["CpuTemprature"]': /c.toml:2: .*did you mean CpuTemperature\?/,
    '[names.leds]\n3 = "Fault"\n[alarms]\n"*" = { led = "Falt" }': /c.toml:4: .*is no LED; did you mean Fault\?/,
    '[alarms]\n"*" = { led = "CpuTemperature" }': /c.toml:2: .*is no LED/,
    '[alarms]\n"nsu=urn:test;s=Level" = { high = 1 }': /c.toml:2: .*no model has the namespace urn:test/,
    [onTank('"nsu=urn:test;s=Levle" = { high = 1 }')]: /c.toml:3: .*no model has this node/,
    [onTank('"ns=4;s=Level" = { when = true }')]: /c.toml:3: .*Level is a number/,
    'nodeset = "bad.xml"': /bad.xml:1: /,
    '[pubsub]\nbroker = "mqtt://a@127.0.0.1"\npassword_file = "none"': /Cannot read \/none/,
    '[security]\ncertificate = "bad.xml"': /bad.xml/,
  };
  for (const [text, message] of Object.entries(mistakes)) {
    const { status, stderr } = await check(text);
    assert.deepEqual([status, message.test(stderr)], [2, true], stderr);
  }
});

Deno.test("config check takes LEDs by name, and alarms on a model's variable by NodeId and then by name", async () => {
  const tables = '"nsu=urn:test;s=Level" = { high = 1, led = "fault" }\n"Level.Failed" = { led = "UserLed" }';
  const { status, stderr } = await check(`${onTank(tables)}\n[names.leds]\n3 = "Fault"`);
  assert.equal(status, 0, stderr);
});
