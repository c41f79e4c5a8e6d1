// The two ways to install the project: as a library from its tarball, and as a command from a clone.
import assert from "node:assert/strict";
import { dirname } from "node:path";
import { VERSION } from "../../mtc/base/version.ts";
import { PUMP_PATH } from "../support/nodesets.ts";
import { Process, type ProcessOptions, projectPath, run } from "../support/process.ts";
import { program } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";

const DENO = Deno.execPath();

async function succeed(command: string[], options: ProcessOptions) {
  const { status, stdout, stderr } = await run(command, options);
  assert.equal(status, 0, `${command.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

const USER_PROGRAM = `
import { Client, history, openLine, security, Server, SqliteStorage } from "mtcua";
import { Server as MicroServer } from "mtcua/micro";
import { load } from "./pump.ts";

const server: MicroServer = new Server({ port: 0 });
await server.use(security({ pki: "pki" }));
const { ids } = await load(server);
server.use(history({ storage: new SqliteStorage({ path: "history.sqlite" }) }));
const stop = new AbortController();
const running = server.run(stop.signal);
{
  await using client = await Client.connect(server.url);
  await using line = await openLine({ board: "sim" });
  console.log(await client.readValue<number>(ids.Pump_Speed), await line.read("FpdName") !== "");
}
stop.abort();
await running;
Deno.exit();
`;

Deno.test("the package has the program's version", () => {
  assert.equal(JSON.parse(Deno.readTextFileSync(projectPath("deno.json"))).version, VERSION);
});

Deno.test("the tarball installs with npm, and a program and a compiled model import it by name, with types", async () => {
  using folder = tempFolder({ "main.ts": USER_PROGRAM, "package.json": '{ "type": "module" }' });
  const inFolder = { cwd: folder.path };
  await succeed([DENO, "task", "pack", "--allow-dirty", "--output", folder.pathOf("mtcua.tgz")], {
    cwd: projectPath(),
  });
  await succeed(["npm", "install", "--no-audit", "--no-fund", "mtcua@file:mtcua.tgz"], inFolder);
  await succeed(program("nodeset", "compile", PUMP_PATH, "--out", "pump.ts"), inFolder);
  assert.equal(await succeed([DENO, "run", "-A", "--check", "main.ts"], inFolder), "1450.5 true\n");
});

Deno.test("the README's line installs the command from a clone, and its first start fetches no test peer", async () => {
  using folder = tempFolder();
  const clone = folder.pathOf("mtcua");
  await succeed(["git", "clone", "--quiet", `file://${projectPath()}`, clone], {});
  const env = {
    PATH: `${dirname(DENO)}:${Deno.env.get("PATH")}`,
    DENO_DIR: folder.pathOf("cache"),
    DENO_INSTALL_ROOT: folder.path,
    MTCUA_STATE: folder.pathOf("state"),
  };
  const [line] = /^deno install -g .*$/m.exec(Deno.readTextFileSync(projectPath("README.md")))!;
  await succeed(["sh", "-c", line], { cwd: clone, env });
  await succeed([DENO, "task", "start", "--help"], { cwd: clone, env });

  await using server = new Process([folder.pathOf("bin/mtcua"), "serve", "--listen", "127.0.0.1:0"], { env });
  const [, url] = await server.waitFor(/^listening on (\S+)\n/m);
  assert.match(await succeed([folder.pathOf("bin/mtcua"), "read", "CpuTemperature", "--url", url], { env }), /°C/);
  const fetched = await succeed(["find", folder.pathOf("cache/npm"), "-maxdepth", "3"], {});
  assert.match(fetched, /smol-toml/);
  assert.doesNotMatch(fetched, /node-opcua|playwright|fast-check|typescript/);
});
