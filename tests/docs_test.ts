// The manual's claims that a machine can check: its examples run, its links lead somewhere, its limits are the real ones.
import assert from "node:assert/strict";
import { LIMIT_RULES } from "../opcua/server/limits.ts";
import { denoScript, projectPath, run } from "./support/process.ts";
import { tempFolder } from "./support/temp.ts";

const ROOT = new URL("../", import.meta.url);
const read = (path) => Deno.readTextFileSync(new URL(path, ROOT));

function filesBelow(folder, ending) {
  return [...Deno.readDirSync(new URL(folder, ROOT))].flatMap(({ name, isDirectory }) =>
    isDirectory ? filesBelow(`${folder}${name}/`, ending) : name.endsWith(ending) ? [folder + name] : []
  ).sort();
}

const blocksOf = (text) => [...text.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => code);
const inComments = (source) => source.replace(/^ *\* ?/gm, "");
const pages = ["README.md", ...filesBelow("docs/", ".md")];
const sources = ["mod.ts", ...["hal/", "opcua/", "mtc/"].flatMap((folder) => filesBelow(folder, ".ts"))];

/** A tutorial's blocks make one program. In a doc comment or the README, each block that imports is one. */
const programs = [
  ...filesBelow("docs/tutorials/", ".md").map((path) => ({ path, code: blocksOf(read(path)).join("\n") })),
  ...["README.md", ...sources].flatMap((path) =>
    blocksOf(inComments(read(path))).filter((code) => /^import /m.test(code)).map((code) => ({ path, code }))
  ),
].map(({ path, code }) => ({
  path,
  code: code.replace(/from "(\.[^"]*)"/g, (_, target) => `from "${new URL(target, new URL(path, ROOT))}"`),
}));

Deno.test("every example is well typed", async () => {
  using folder = tempFolder(Object.fromEntries(programs.map(({ code }, index) => [`example${index}.ts`, code])));
  const files = programs.map((_, index) => `${folder.path}/example${index}.ts`);
  const { status, stderr } = await run([Deno.execPath(), "check", "--config", projectPath("deno.json"), ...files]);
  assert.equal(status, 0, stderr);
});

// A server that runs until it is stopped has a test of its own, with a client.
for (const { path, code } of programs.filter(({ code }) => !code.includes("server.run()"))) {
  Deno.test(`the example in ${path} runs to its end`, async () => {
    using folder = tempFolder({ "example.ts": code });
    const result = await run(denoScript(`${folder.path}/example.ts`), { cwd: folder.path });
    assert.equal(result.status, 0, result.stderr);
    assert.doesNotMatch(result.stderr, / error /);
  });
}

Deno.test("every export of the library has a doc comment, and names only types that are exported", async () => {
  const { status, stderr } = await run([Deno.execPath(), "doc", "--lint", projectPath("mod.ts")]);
  const undocumented = stderr.split(/^error/m).filter((report) =>
    report.startsWith("[missing-jsdoc]") && /^\d+ +\| export /m.test(report) &&
    !/generated|codec\/(scalars|composites)/.test(report)
  );
  assert(status === 0 || stderr.includes("documentation lint error"), stderr);
  assert.deepEqual(undocumented, []);
  assert.deepEqual(stderr.match(/^error\[private-type-ref\].*/gm) ?? [], []);
});

Deno.test("every link in the manual leads to a file, and the README lists every page", () => {
  const linked = new Map(
    pages.map((path) => [
      path,
      [...read(path).matchAll(/\]\((?!\w+:|#)([^)#]+)/g)].map(([, link]) => new URL(link, new URL(path, ROOT))),
    ]),
  );
  for (const url of [...linked.values()].flat()) assert.doesNotThrow(() => Deno.statSync(url), `${url}`);
  const listed = linked.get("README.md").map((url) => url.href.slice(ROOT.href.length));
  assert.deepEqual(pages.filter((path) => path.startsWith("docs/") && !listed.includes(path)), []);
});

Deno.test("the page of limits gives each limit with its default", () => {
  const page = read("docs/limits.md");
  for (const [name, rule] of Object.entries(LIMIT_RULES)) {
    assert.match(page, new RegExp(`\`${name}\` +\\|[^|]+\\| ${rule.default.toLocaleString("en")} `), name);
  }
});

Deno.test("each test that the page on conformance names is there", () => {
  const rows = [...read("docs/conformance.md").matchAll(/`(\S+_test\.ts)` +\| (.*?) +\|$/gm)];
  assert.ok(rows.length > 0);
  assert.deepEqual(rows.filter(([, path, name]) => !read(`tests/${path}`).includes(name)).map(([row]) => row), []);
});
