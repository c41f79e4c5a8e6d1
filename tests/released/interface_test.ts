// A program that was written against a release keeps working.
import assert from "node:assert/strict";
import { systemFiles } from "../../hal/files/system_files.ts";
import { COMMANDS } from "../../mtc/cli/commands.ts";
import { loadSetup } from "../../mtc/config/load.ts";
import { loadBoard } from "../../mtc/device/boards/load.ts";
import { LIMIT_RULES } from "../../opcua/server/limits.ts";
import { projectPath, run } from "../support/process.ts";
import { startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { ENTRY_POINTS, flagsOf, nodesOf } from "./offer.ts";

const RELEASES = [...Deno.readDirSync(import.meta.dirname!)].filter((entry) => entry.isDirectory).map(({ name }) =>
  name
);

/** What the expressions in the record of members are written with. */
const TYPE_TOOLS = `
  type Settled<T> = NonNullable<Awaited<T>>;
  type Member<T, Key> = Settled<T> extends infer U ? U extends unknown ? Key extends keyof U ? U[Key] : never : never : never;
  type Signature<T> = T extends (...args: infer A) => infer R ? [A, R] : T extends new (...args: infer A) => infer R ? [A, R] : never;
  type Result<T> = Signature<Settled<T>>[1];
  type Argument<T, Index extends number> = Signature<Settled<T>>[0][Index];
  type KeysOf<T> = T extends unknown ? keyof T : never;
  type Missing<T, Keys> = Exclude<Keys, KeysOf<Settled<T>>>;
  type None<T extends never> = T;`;

async function typeErrors(entry: string, members: Record<string, string[]>) {
  const lines = Object.entries(members).map(([type, keys], index) =>
    `export type T${index} = None<Missing<${type}, ${keys.map((key) => `"${key}"`).join(" | ") || "never"}>>;`
  );
  const program = [`import * as lib from "${projectPath(entry)}";`, TYPE_TOOLS, ...lines].join("\n");
  using folder = tempFolder({ "program.ts": program });
  const { status, stderr } = await run([
    Deno.execPath(),
    "check",
    "--quiet",
    "--no-config",
    folder.pathOf("program.ts"),
  ]);
  return status === 0 ? "" : stderr;
}

Deno.test("the check of members notices one that is gone", async () => {
  const errors = await typeErrors("opcua/micro.ts", { 'Member<lib.Server, "nodes">': ["addVariable", "addUnicorn"] });
  assert.match(errors, /Type '"addUnicorn"' does not satisfy/);
});

for (const release of RELEASES) {
  const pathOf = (name: string) => projectPath(`tests/released/${release}/${name}`);
  const recorded = (name: string) => JSON.parse(Deno.readTextFileSync(pathOf(`${name}.json`)));

  for (const [name, entry] of Object.entries(ENTRY_POINTS)) {
    Deno.test(`${entry} exports every value that it did in ${release}`, async () => {
      const lib = await import(`../../${entry}`);
      const missing = Object.entries<string[]>(recorded(`${name}_values`)).flatMap(([value, keys]) =>
        value in lib ? keys.filter((key) => !(key in lib[value])).map((key) => `${value}.${key}`) : [value]
      );
      assert.deepEqual(missing, []);
    });

    Deno.test(`the types of ${entry} have every member that they had in ${release}`, async () => {
      const errors = await typeErrors(entry, recorded(`${name}_members`));
      assert.ok(errors === "", errors);
    });
  }

  Deno.test(`every command of ${release} takes its flags and arguments, and demands no more`, async () => {
    const today = await flagsOf(COMMANDS);
    const demanded = (args: string) => args.replace(/\[[^\]]*\]\S*/g, "").split(" ").filter(Boolean).length;
    const allowed = (args: string) => /\.\.\.|\[-- /.test(args) ? Infinity : args.split(" ").filter(Boolean).length;
    for (const [name, { args, flags, required }] of Object.entries<typeof today[string]>(recorded("commands"))) {
      const now = today[name];
      assert.ok(now, name);
      assert.deepEqual(
        flags.filter((flag) => !now.flags.includes(flag) && !now.flags.includes(`${flag}...`)),
        [],
        name,
      );
      assert.deepEqual(now.required.filter((flag) => !required.includes(flag)), [], name);
      assert.ok(demanded(now.args) <= demanded(args) && allowed(now.args) >= allowed(args), name);
    }
  });

  Deno.test(`every configuration key and example board of ${release} is read, and no limit is lower`, async () => {
    const { config } = await loadSetup({ files: systemFiles, env: () => undefined }, {
      config: pathOf("every_key.toml"),
    });
    assert.ok(Object.keys(config.limits).length > 20);
    const isLowered = ([name, value]) => name.startsWith("max") && LIMIT_RULES[name].default < value;
    assert.deepEqual(Object.entries(config.limits).filter(isLowered), []);
    for (const { name } of Deno.readDirSync(pathOf("boards"))) {
      // The reference layout leaves its address to the user.
      using folder = tempFolder({
        [name]: Deno.readTextFileSync(pathOf(`boards/${name}`)).replace("# base =", "base ="),
      });
      assert.equal((await loadBoard(folder.pathOf(name), systemFiles)).simulated, false, name);
    }
  });

  Deno.test(`every node of ${release} is there, with its name, class and type`, async () => {
    await using server = await startServer();
    const today = await nodesOf(server.url);
    assert.deepEqual(Object.entries(recorded("nodes")).filter(([id, node]) => today[id] !== node), []);
  });

  Deno.test(`the front panel answers at the routes of ${release}`, async () => {
    await using server = await startServer({ flags: ["--panel", "0"] });
    const [origin] = await server.process.waitFor(/http:\/\/127\.0\.0\.1:\d+/);
    const press = { method: "POST", headers: { origin }, body: JSON.stringify({ do: "key", key: 3, down: true }) };
    for (
      const [route, status, request] of [["/", 200], ["/events", 200], ["/trends?minutes=5", 200], [
        "/simulator",
        204,
        press,
      ]]
    ) {
      const response = await fetch(origin + route, request);
      await response.body?.cancel();
      assert.equal(response.status, status, route);
    }
  });
}

Deno.test("limits that were just enough for 60234b7 leave room for every node", async () => {
  await using roomy = await startServer();
  await using tight = await startServer({
    config: "[limits]\nmax_nodes = 2250\nmax_references = 5600\nmax_node_bytes = 260000",
  });
  const [all, found] = [await nodesOf(roomy.url), await nodesOf(tight.url)];
  assert.deepEqual(Object.keys(all).filter((id) => !(id in found)), []);
  assert.doesNotMatch(tight.process.stderr, / (warn|error) /);
});
