import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { projectPath } from "./support/process.ts";

const MAY_IMPORT: Record<string, string[]> = { hal: ["hal"], opcua: ["opcua", "hal"], mtc: ["mtc", "opcua", "hal"] };
/** Each uses only those before it. */
const ROOMS = ["base", "device", "config", "deploy", "server", "fleet", "cli"];
const MACHINE_GLOBALS = /^(Deno|process|performance|Temporal|Worker|fetch|(set|clear)(Timeout|Interval|Immediate))$/;
const MACHINE_MODULES =
  /^node:(fs|net|dgram|dns|tls|http|https|os|process|child_process|timers|perf_hooks|worker_threads)\b/;

/** What a source file imports, and where it reaches for the machine. The linter's parser skips comments and strings. */
function inspect(path: string, source: string) {
  const [imports, machine]: string[][] = [[], []];
  const noteImport = ({ source }: { source: Deno.lint.Node | null }) => {
    if (source?.type === "Literal") imports.push(`${source.value}`);
  };
  const visitor: Deno.lint.LintVisitor = {
    ImportDeclaration: noteImport,
    ImportExpression: noteImport,
    TSImportType: ({ argument }) => noteImport({ source: argument.literal }),
    ExportAllDeclaration: noteImport,
    ExportNamedDeclaration: noteImport,
    MemberExpression({ object, property }) {
      const [owner, member] = [object, property].map((node) => node.type === "Identifier" ? node.name : "");
      const isMachine = MACHINE_GLOBALS.test(owner === "globalThis" ? member : owner);
      if (isMachine || (owner === "Date" && member === "now")) machine.push(`${owner}.${member}`);
    },
    CallExpression({ callee }) {
      if (callee.type === "Identifier" && MACHINE_GLOBALS.test(callee.name)) machine.push(`${callee.name}()`);
    },
    NewExpression({ callee, arguments: args }) {
      const name = callee.type === "Identifier" ? callee.name : "";
      if (name === "Worker" || (name === "Date" && args.length === 0)) machine.push(`new ${name}()`);
    },
  };
  Deno.lint.runPlugin({ name: "layers", rules: { inspect: { create: () => visitor } } }, path, source);
  return { path, imports, machine: [...machine, ...imports.filter((name) => MACHINE_MODULES.test(name))] };
}

const layerOf = (path: string) => path.split(sep)[0];
const targetOf = (path: string, name: string) => relative(projectPath(), join(projectPath(path), "..", name));
const files = Object.keys(MAY_IMPORT).flatMap((layer) =>
  readdirSync(projectPath(layer), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => inspect(join(layer, name), Deno.readTextFileSync(projectPath(`${layer}/${name}`))))
);

/** Every import of one of our own files, type imports included, as a pair of paths. */
const edges = files.flatMap(({ path, imports }) =>
  imports.filter((name) => name.startsWith(".")).map((name) => [path, targetOf(path, name)])
);
/** The folder directly below a layer; for a file directly in the layer, that file. */
const folderOf = (path: string) => path.split(sep).slice(0, 2).join(sep);

/** A circle for each edge that closes one, as `a → b → a`. */
function circlesIn(edges: string[][]): string[] {
  const targets = Map.groupBy(edges.filter(([from, to]) => from !== to), ([from]) => from);
  const done = new Set<string>(), circles = new Set<string>();
  const visit = (node: string, way: string[]) => {
    if (way.includes(node)) circles.add([...way.slice(way.indexOf(node)), node].join(" → "));
    if (way.includes(node) || done.has(node)) return;
    for (const [, to] of targets.get(node) ?? []) visit(to, [...way, node]);
    done.add(node);
  };
  for (const node of targets.keys()) visit(node, []);
  return [...circles];
}

Deno.test("the inspection sees imports and the machine in code, and only there", () => {
  const found = inspect(
    "sample.ts",
    `import a from "./a.ts"; export * from "node:fs"; await import("../b.ts"); // Deno.exit()
     Deno.pid; setTimeout(a); Date.now(); new Date(); new Date(0); "performance.now()"; a.setTimeout();
     import type { C } from "./c.ts"; type D = import("./d.ts").D;`,
  );
  assert.deepEqual(found.imports, ["./a.ts", "node:fs", "../b.ts", "./c.ts", "./d.ts"]);
  assert.deepEqual(found.machine, ["Deno.pid", "setTimeout()", "Date.now", "new Date()", "node:fs"]);
});

Deno.test("imports go one way: mtc, opcua, hal", () => {
  const wrong = files.flatMap(({ path, imports }) =>
    imports
      .filter((name) => name.startsWith(".") && !MAY_IMPORT[layerOf(path)].includes(layerOf(targetOf(path, name))))
      .map((name) => `${path} imports ${name}`)
  );
  assert.deepEqual(wrong, []);
});

Deno.test("the search finds a circle, and takes two ways to one place for none", () => {
  assert.deepEqual(circlesIn([["a", "b"], ["a", "c"], ["b", "d"], ["c", "d"], ["d", "d"]]), []);
  assert.deepEqual(circlesIn([["a", "b"], ["b", "c"], ["c", "d"], ["d", "b"]]), ["b → c → d → b"]);
});

Deno.test("no files import each other in a circle", () => {
  assert.deepEqual(circlesIn(edges), []);
});

Deno.test("no folders directly below hal, opcua and mtc import each other in a circle", () => {
  assert.deepEqual(circlesIn(edges.map((edge) => edge.map(folderOf))), []);
});

Deno.test("mtc has seven rooms, and each uses only those before it", () => {
  const roomOf = (path: string) => ROOMS.indexOf(path.split(sep)[1]);
  assert.deepEqual(files.map(({ path }) => path).filter((path) => layerOf(path) === "mtc" && roomOf(path) < 0), []);
  const inside = edges.filter((edge) => edge.every((path) => layerOf(path) === "mtc"));
  assert.deepEqual(inside.filter(([from, to]) => roomOf(to) > roomOf(from)), []);
});

Deno.test("the device knows nothing of OPC UA", () => {
  assert.deepEqual(
    edges.filter(([from, to]) => folderOf(from) === join("mtc", "device") && layerOf(to) === "opcua"),
    [],
  );
});

Deno.test("only the server itself imports its assembly, so parts have nothing but the host interface", () => {
  const users = edges.filter(([, to]) => /^opcua.server.(core|released_members)\.ts$/.test(to)).map(([from]) => from);
  assert.deepEqual(users.filter((path) => folderOf(path) !== join("opcua", "server")), []);
});

Deno.test("opcua reaches the runtime, timers and clocks only through hal", () => {
  const stack = files.filter(({ path }) => layerOf(path) === "opcua");
  assert.deepEqual(stack.flatMap(({ path, machine }) => machine.map((use) => `${path} uses ${use}`)), []);
});

Deno.test("each dependency is pinned where it is imported, in one file", () => {
  const uses = files.flatMap(({ path, imports }) =>
    [...new Set(imports)].filter((name) => !/^(\.|node:)/.test(name)).map((name) => ({ path, name }))
  );
  assert.deepEqual(uses.filter(({ name }) => !/^npm:.+@\d+\.\d+\.\d+(\/|$)/.test(name)), []);
  assert.deepEqual(uses.filter((use) => uses.some(({ path, name }) => name === use.name && path !== use.path)), []);
});
