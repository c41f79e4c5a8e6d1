import type { Client } from "../../../opcua/client/client.ts";
import type { NodeId, QualifiedName } from "../../../opcua/types/builtin.ts";
import { NodeClass } from "../../../opcua/codec/generated/structures.ts";
import { isBad, statusName } from "../../../opcua/types/status.ts";
import { type Command, wholeNumber } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { readingJson, readingText } from "./format.ts";
import { findNode, isBranch, isRemote } from "./names.ts";
import { NAME_HELP } from "./shared.ts";
import { metadataOf } from "./variable_metadata.ts";

const MAX_DEPTH = 100;
const LONGEST_VALUE = 60;
/** A tree is for looking around, so a slow device need not be asked again. */
const MAX_AGE_MS = 2000;

interface Branch {
  readonly name: string;
  readonly nodeId: NodeId;
  readonly nodeClass: number;
  children?: Branch[];
  /** A variable's value. */
  text?: string;
  record?: object;
}

const FLAGS = {
  depth: { value: "N", parse: wholeNumber(1, MAX_DEPTH), help: "List all that is at most this many levels down" },
  limit: { value: "N", default: "2000", parse: wholeNumber(1, 1e7), help: "The most nodes to list" },
} as const;

export const command: Command = definePanelCommand({
  args: "[NODE]",
  flags: FLAGS,
  details:
    `${
      NAME_HELP.replace("NAME", "NODE")
    }\nIt starts at Objects by default. Without --depth it leaves out what is inside ` +
    "variables, methods and\nthe Server object, unless it starts there.",
  examples: ["browse", "browse MTC", "browse Server --depth 2", "browse Types/DataTypes --url opc.tcp://plc"],
  async work({ client, say }, run) {
    const { depth, limit } = run.flags;
    const { nodeId, nodeClass } = await findNode(client, run.args[0] ?? "Objects");
    const { name } = await client.readValue<QualifiedName>({ nodeId, attribute: "BrowseName" });
    const root: Branch = { name: name ?? "", nodeId, nodeClass };
    const { all, isCut } = await grow(client, root, depth, limit);
    await addValues(client, all.filter((branch) => branch.nodeClass === NodeClass.Variable));
    if (isCut) say(`Stopped at ${limit} nodes; start lower down, or raise --limit`);
    return root;
  },
  json: jsonOf,
  show: (root, out) => out.table([...rowsOf(root, "", "")]),
});

/** Browses a level at a time. A node with several parents is listed under each, and opened under the first. */
async function grow(
  client: Client,
  root: Branch,
  depth: number | undefined,
  limit: number,
): Promise<{ all: Branch[]; isCut: boolean }> {
  const all = [root];
  const opened = new Set([root.nodeId]);
  for (let level = [root], left = depth ?? MAX_DEPTH; level.length > 0 && left > 0; left--) {
    const parents = level;
    level = [];
    for (const [index, references] of (await client.browse(parents.map(({ nodeId }) => nodeId))).entries()) {
      const children: Branch[] = parents[index].children = [];
      for (const reference of new Map(references.map((each) => [each.nodeId, each])).values()) {
        if (all.length > limit) return { all, isCut: true };
        const { browseName, nodeId, nodeClass } = reference;
        const child = { name: browseName.name ?? "", nodeId, nodeClass };
        children.push(child);
        all.push(child);
        if (opened.has(nodeId) || isRemote(nodeId) || (depth === undefined && !isBranch(reference))) continue;
        opened.add(nodeId);
        level.push(child);
      }
    }
  }
  return { all, isCut: false };
}

async function addValues(client: Client, all: readonly Branch[]): Promise<void> {
  const variables = all.filter(({ nodeId }) => !isRemote(nodeId));
  const metadata = await metadataOf(client, variables);
  const readings = await client.read(variables.map(({ nodeId }) => nodeId), { maxAgeMs: MAX_AGE_MS });
  readings.forEach((reading, index) => {
    const text = isBad(reading.status) ? statusName(reading.status) : readingText(client, reading, metadata[index]);
    variables[index].text = text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE).toWellFormed()}…` : text;
    variables[index].record = readingJson(client, reading, metadata[index]);
  });
}

function* rowsOf(branch: Branch, lead: string, indent: string): Generator<string[]> {
  const { name, nodeId, nodeClass, text = "" } = branch;
  const children = ungrouped(branch.children ?? []);
  yield [`${lead}${name}${nodeClass === NodeClass.Method ? "()" : ""}`, nodeId, text];
  for (const [index, child] of children.entries()) {
    const [joint, stem] = index === children.length - 1 ? ["└─ ", "   "] : ["├─ ", "│  "];
    yield* rowsOf(child, `${indent}${joint}`, `${indent}${stem}`);
  }
}

/** A device lists each variable twice: as its own, and in a functional group. The group's is the one to show. */
function ungrouped(children: readonly Branch[]): Branch[] {
  const grouped = new Set(children.flatMap(({ children = [] }) => children.map(({ nodeId }) => nodeId)));
  return children.filter(({ nodeId, nodeClass }) => nodeClass !== NodeClass.Variable || !grouped.has(nodeId));
}

function jsonOf({ name, nodeId, nodeClass, record, children }: Branch): object {
  const className = Object.keys(NodeClass.members).find((key) => NodeClass.members[key] === nodeClass);
  return { name, nodeId, nodeClass: className, ...record, children: children?.map(jsonOf) };
}
