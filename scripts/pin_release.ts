// Records what a release offers, for the tests in tests/released: deno run -A scripts/pin_release.ts CHECKOUT FOLDER
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import ts from "npm:typescript@6.0.3";
import type { CommandRow } from "../mtc/cli/commands.ts";
import { ENTRY_POINTS, flagsOf, nodesOf } from "../tests/released/offer.ts";
import { Process } from "../tests/support/process.ts";
import { tempFolder } from "../tests/support/temp.ts";

/** How many steps from an export the members are followed, as in `Server["nodes"]["addVariable"]`. */
const DEPTH = 4;
/** These have thousands of members, which are compared at run time. */
const GENERATED = ["Status", "Id", "standard"];

/** The members of every type that a program can reach from `entry`, by an expression that names the type. */
function membersOf(entry: string, values: readonly string[]): Record<string, string[]> {
  const options = { allowImportingTsExtensions: true, noEmit: true, strict: true, target: ts.ScriptTarget.ESNext };
  const program = ts.createProgram([entry], { ...options, module: ts.ModuleKind.Preserve, types: [] });
  const checker = program.getTypeChecker();
  const queue: [expression: string, type: ts.Type, depth: number][] = [];
  for (const exported of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)!)!)) {
    if (GENERATED.includes(exported.name)) continue;
    const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    if (symbol.flags & ts.SymbolFlags.Type) {
      const parameters = ts.getEffectiveTypeParameterDeclarations(symbol.declarations![0] as ts.ClassDeclaration);
      const given = parameters.length > 0 ? `<${parameters.map(() => "any").join(", ")}>` : "";
      queue.push([`lib.${exported.name}${given}`, checker.getDeclaredTypeOfSymbol(symbol), 0]);
    }
    if (values.includes(exported.name)) {
      queue.push([`typeof lib.${exported.name}`, checker.getTypeOfSymbol(symbol), 0]);
    }
  }

  const isOurs = ({ declarations, name }: ts.Symbol): boolean =>
    /^[a-z]/i.test(name) && !!declarations?.some((each) => !program.isSourceFileDefaultLibrary(each.getSourceFile()));
  const seen = new Set<unknown>();
  const members: Record<string, string[]> = {};
  for (const [expression, given, depth] of queue) {
    const type = checker.getAwaitedType(given.getNonNullableType()) ?? given;
    const identity = type.aliasSymbol ?? (type.isClassOrInterface() ? type : (type as ts.TypeReference).target ?? type);
    if (depth > 0 && seen.has(identity) || depth > DEPTH || type.flags & ts.TypeFlags.TypeParameter) continue;
    seen.add(identity);
    const properties = checker.isArrayLikeType(type) ? [] : type.getProperties().filter(isOurs);
    if (properties.length > 0 || depth === 0) members[expression] = properties.map(({ name }) => name);
    // What a part is given leads to all the insides of the server, which are followed for one step only.
    const next = properties.some(({ name }) => name === "partIfUsed") ? DEPTH : depth + 1;
    for (const each of properties) {
      queue.push([`Member<${expression}, "${each.name}">`, checker.getTypeOfSymbol(each), next]);
    }
    const signature = type.getCallSignatures().at(-1) ?? type.getConstructSignatures().at(-1);
    if (!signature) continue;
    queue.push([`Result<${expression}>`, signature.getReturnType(), depth + 1]);
    signature.parameters.forEach((each, index) =>
      queue.push([`Argument<${expression}, ${index}>`, checker.getTypeOfSymbol(each), depth + 1])
    );
  }
  return members;
}

/** The values that `entry` exports, with the names in each generated one. */
async function valuesOf(entry: string): Promise<Record<string, string[]>> {
  const exported: [string, object][] = Object.entries(await import(pathToFileURL(entry).href));
  return Object.fromEntries(
    exported.map(([name, value]) => [name, GENERATED.includes(name) ? Object.keys(value) : []]),
  );
}

async function servedNodes(checkout: string): Promise<Record<string, string>> {
  using state = tempFolder();
  const flags = ["--listen", "127.0.0.1:0", "--state", state.path];
  await using server = new Process([Deno.execPath(), "run", "-A", "main.ts", "serve", ...flags], { cwd: checkout });
  return await nodesOf((await server.waitFor(/^listening on (\S+)\n/m))[1]);
}

/** A line for each entry, so that two releases can be compared. */
function write(name: string, entries: Record<string, unknown>): void {
  const lines = Object.entries(entries).map(([key, value]) => `  ${JSON.stringify(key)}: ${JSON.stringify(value)}`);
  Deno.writeTextFileSync(join(folder, `${name}.json`), `{\n${lines.join(",\n")}\n}\n`);
}

const [checkout, folder] = Deno.args.map((path) => resolve(path));
const commands: CommandRow[] = (await import(pathToFileURL(join(checkout, "mtc/cli/commands.ts")).href)).COMMANDS;
for (const [name, entry] of Object.entries(ENTRY_POINTS)) {
  const values = await valuesOf(join(checkout, entry));
  write(`${name}_values`, values);
  write(`${name}_members`, membersOf(join(checkout, entry), Object.keys(values)));
}
write("commands", await flagsOf(commands));
write("nodes", await servedNodes(checkout));
