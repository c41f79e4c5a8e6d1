// Splits the program at its dynamic imports, and turns each piece from a module into a function.
import { join } from "node:path";
import { type ImportDeclaration, type Node, parse, type Program } from "npm:acorn@8.19.2";

/** The text of `async (load) => exports` for each piece, by the name that other pieces load it by. */
export async function compilePieces(root: string): Promise<Map<string, string>> {
  const folder = await Deno.makeTempDir({ prefix: "mtcua-bundle-" });
  try {
    const args = ["bundle", "--lock=deno.lock", "--minify", "--code-splitting", "--outdir", folder, "main.ts"];
    const { success, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd: root }).output();
    if (!success) throw new Error(`deno bundle failed:\n${new TextDecoder().decode(stderr)}`);
    const names = (await Array.fromAsync(Deno.readDir(folder), ({ name }) => name)).sort();
    return new Map(names.map((name) => [`./${name}`, functionOf(Deno.readTextFileSync(join(folder, name)))]));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

/**
 * A module as a function that returns its exports. Imports become constants, so an export must have its value
 * when the module has run. This throws for one that is declared with none.
 */
export function functionOf(code: string): string {
  const program: Program = parse(code, { ecmaVersion: "latest", sourceType: "module" });
  const edits: [start: number, end: number, text: string][] = [];
  const imports: string[] = [], exports: string[] = [];
  for (const node of program.body) {
    if (node.type === "ImportDeclaration") imports.push(importOf(node));
    else if (node.type === "ExportNamedDeclaration" && !node.declaration && !node.source) {
      exports.push(...node.specifiers.map(({ exported, local }) => `${nameOf(exported)}:${nameOf(local)}`));
    } else if (node.type === "ExportDefaultDeclaration") {
      exports.push("default:$default");
      edits.push([node.start, node.declaration.start, "const $default="]);
      continue;
    } else if (node.type.startsWith("Export")) throw new Error(`Cannot bundle ${code.slice(node.start, node.end)}`);
    else continue;
    edits.push([node.start, node.end, ""]);
  }
  const unset = program.body.flatMap((node) => node.type === "VariableDeclaration" ? node.declarations : [])
    .find(({ id, init }) => !init && exports.some((each) => each.endsWith(`:${nameOf(id)}`)));
  if (unset) {
    throw new Error(`Cannot bundle a module that sets its export ${nameOf(unset.id)} later: ${code.slice(0, 200)}`);
  }
  visit(program, ({ type, start, end }) => {
    if (type === "ImportExpression") edits.push([start, start + "import".length, "$load"]);
    if (type === "MetaProperty" && code.startsWith("import", start)) edits.push([start, end, "({})"]);
  });
  let body = "", done = 0;
  for (const [start, end, text] of edits.sort(([a], [b]) => a - b)) {
    body += code.slice(done, start) + text;
    done = end;
  }
  // The brackets make the engine compile it at once, where it would else parse it twice.
  return asAscii(
    `(async function($load){"use strict";${imports.join("")}${body}${code.slice(done)}\nreturn{${exports}}})`,
  );
}

function importOf({ source, specifiers }: ImportDeclaration): string {
  const loaded = `await $load(${source.raw})`;
  const bindings = specifiers.map((each) =>
    each.type === "ImportNamespaceSpecifier"
      ? each.local.name
      : `{${each.type === "ImportSpecifier" ? nameOf(each.imported) : "default"}:${each.local.name}}`
  );
  if (bindings.length === 0) return `${loaded};`;
  const [whole, named] = [bindings.filter((each) => each[0] !== "{"), bindings.filter((each) => each[0] === "{")];
  const patterns = [...whole, ...named.length > 0 ? [named.join("").replaceAll("}{", ",")] : []];
  return patterns.map((pattern) => `const ${pattern}=${loaded};`).join("");
}

function nameOf(node: Node): string {
  const { name, raw } = node as { name?: string; raw?: string };
  return name ?? raw!;
}

function visit(value: unknown, onNode: (node: Node) => void): void {
  if (typeof value !== "object" || value === null) return;
  if ("type" in value) onNode(value as Node);
  for (const inner of Object.values(value)) visit(inner, onNode);
}

/** One wider character would make the engine keep the whole text at two bytes each. Only patterns still have any. */
function asAscii(code: string): string {
  return code.replace(/[^\0-\x7f]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
