import assert from "node:assert/strict";
import { MemoryFiles } from "../../../hal/files/memory_files.ts";
import { StateFolder } from "../../../mtc/base/state_folder.ts";
import { loadSentSetup } from "../../../mtc/config/sent_files.ts";

const boardOn = (device: string) => `version = 1\nname = "b"\n[bus]\nkind = "port"\ndevice = "${device}"\n`;

function send(sent: Record<string, string>, present: Record<string, string> = {}, configPath = "/s/mtcua.toml") {
  const files = new MemoryFiles(present);
  const bytes = new Map(Object.entries(sent).map(([name, text]) => [`/s/${name}`, new TextEncoder().encode(text)]));
  const place = { state: new StateFolder(files, "/s"), configPath };
  return loadSentSetup({ files, env: () => undefined }, place, bytes);
}

Deno.test("a sent configuration may name no file outside the state folder, by any key or spelling", async () => {
  const texts = [
    'board = "/etc/board.toml"',
    'nodeset = ["pump.xml", "../update.pub"]',
    'NODESET = "/s/../etc/shadow"',
    'nodeset = "/s2/pump.xml"',
    '[security]\ncertificate = "/etc/ssl/panel.pem"',
    '[pubsub]\nbroker = "mqtt://a@127.0.0.1"\npassword_file = "/etc/shadow"',
    'state = "/tmp"',
  ];
  for (const text of texts) {
    await assert.rejects(send({ "mtcua.toml": text }), /mtcua.toml:\d: .* is outside the state folder/, text);
    await assert.rejects(send({ "mtcua.toml.d/a.toml": text }), /a.toml:\d: .* is outside the state folder/, text);
  }
  await assert.rejects(send({ "mtcua.toml": 'state = "inner"' }), /cannot be changed from afar/);
});

Deno.test("a file that the panel's owner has put there may name any file", async () => {
  const present = { "/s/mtcua.toml": 'nodeset = "/usr/share/pump.xml"' };
  const { config } = await send({ "mtcua.toml.d/plant.toml": "panel = 4880" }, present);
  assert.deepEqual([config.nodeset, config.panel], [["/usr/share/pump.xml"], 4880]);
});

Deno.test("only files that the configuration names are taken with it", async () => {
  await assert.rejects(
    send({ "mtcua.toml": "", "extra.pem": "x" }),
    /extra.pem was sent, but the configuration does not/,
  );
});

Deno.test("a sent board file may name only a board's kind of device, or one that is in use", async () => {
  const withBoard = (device: string, present = {}) =>
    send({ "mtcua.toml": 'board = "b.toml"', "b.toml": boardOn(device) }, present);
  for (
    const device of [
      "/opt/mtcua/update.pub",
      "../update.pub",
      "/s/mtcua.toml",
      "/dev/sda",
      "/dev/input/../mem",
      "/dev/mtc",
    ]
  ) {
    await assert.rejects(withBoard(device), /only the panel's shell can give it such a device/, device);
  }
  assert.equal((await withBoard("/dev/ttyS1")).config.board, "/s/b.toml");
  const present = { "/s/mtcua.toml": 'board = "b.toml"', "/s/b.toml": boardOn("/dev/mtc") };
  assert.equal((await withBoard("/dev/mtc", present)).config.board, "/s/b.toml");
});

Deno.test("a file outside the state folder is refused while a drop-in file covers its key, too", async () => {
  const present = { "/s/mtcua.toml.d/z.toml": "nodeset = []" };
  for (const name of ["mtcua.toml", "mtcua.toml.d/a.toml"]) {
    await assert.rejects(send({ [name]: 'nodeset = "/etc/pump.xml"' }, present), /toml:1: .* is outside the state/);
    const { config } = await send({ [name]: 'nodeset = "pump.xml"', "pump.xml": "" }, present);
    assert.deepEqual(config.nodeset, []);
  }
});

Deno.test("a configuration file that comes as a named file is held to the same rule", async () => {
  const sent = {
    "panel.toml.d/a.toml": '[security]\nkey_password_file = "panel.toml"',
    "panel.toml": 'nodeset = "/etc/pump.xml"',
  };
  await assert.rejects(send(sent, { "/s/panel.toml": "" }, "/s/panel.toml"), /panel.toml:1: .* is outside the state/);
});

Deno.test("a configuration that leads to the state folder must go on naming it", async () => {
  const present = { "/s/panel.toml": 'state = "/s"', "/s/mtcua.toml": 'state = "/s"' };
  await assert.rejects(send({ "panel.toml": "panel = 80" }, present, "/s/panel.toml"), /keep the line state = "\/s"/);
  assert.equal((await send({ "panel.toml": 'state = "/s"\npanel = 80' }, present, "/s/panel.toml")).config.panel, 80);
  assert.equal((await send({ "mtcua.toml": "panel = 80" }, present)).config.panel, 80);
});
