// What a program offers to others, in a form that can be stored and compared.
import { Client } from "../../mod.ts";
import { flagName } from "../../mtc/cli/arguments.ts";
import type { CommandRow } from "../../mtc/cli/commands.ts";

/** The modules that programs import. */
export const ENTRY_POINTS = { mod: "mod.ts", micro: "opcua/micro.ts" };

/** For each command: its arguments, and each flag as it is typed. */
export async function flagsOf(rows: readonly CommandRow[]) {
  const commands: Record<string, { args: string; flags: string[]; required: string[] }> = {};
  for (const { name, load } of rows) {
    const { args = "", flags } = await load();
    const typed = Object.entries(flags).flatMap(([field, { value, short, multiple }]) =>
      [flagName(field), ...short ? [`-${short}`] : []].map((flag) =>
        flag + (value ? "=" : "") + (multiple ? "..." : "")
      )
    );
    commands[name] = { args, flags: typed, required: Object.keys(flags).filter((field) => flags[field].required) };
  }
  return commands;
}

/** Every node that can be reached from the root, with its browse name, class and data type. Sessions are left out. */
export async function nodesOf(url: string) {
  await using client = await Client.connect(url);
  const ids = new Set(["i=84"]);
  for (let level = ["i=84"]; level.length > 0;) {
    const found = (await client.browse(level, { referenceType: "i=31" })).flat().map(({ nodeId }) => nodeId);
    level = [...new Set(found)].filter((id) => !ids.has(id) && !id.startsWith("ns=1;"));
    for (const id of level) ids.add(id);
  }
  const sorted = [...ids].sort();
  const columns = await Promise.all(
    (["BrowseName", "NodeClass", "DataType", "ValueRank"] as const).map((attribute) =>
      client.read(sorted.map((nodeId) => ({ nodeId, attribute })))
    ),
  );
  const describe = (index: number) => columns.map((column) => column[index].value ?? "").map(textOf).join(" ").trim();
  return Object.fromEntries(sorted.map((id, index) => [id, describe(index)]));
}

function textOf(value: unknown) {
  return typeof value === "object" ? Object.values(value!).join(":") : `${value}`;
}
