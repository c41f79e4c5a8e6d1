import type { Client } from "../../../opcua/client/client.ts";
import * as builtin from "../../../opcua/codec/builtin.ts";
import type { BuiltinName, Variant } from "../../../opcua/types/builtin.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { NodeClass } from "../../../opcua/codec/generated/structures.ts";
import { isBad, StatusError } from "../../../opcua/types/status.ts";
import { type Command, oneOf } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { explanationFor } from "./connect.ts";
import { readingJson, readingText } from "./format.ts";
import { findNode, type Named } from "./names.ts";
import { NAME_HELP, VALUE_FLAGS } from "./shared.ts";
import { metadataOf, type VariableMetadata } from "./variable_metadata.ts";
import { jsonOptionsOf, parseValue } from "./typed_value.ts";

const FLAGS = {
  ...VALUE_FLAGS,
  type: {
    value: "TYPE",
    parse: oneOf(Object.keys(builtin) as BuiltinName[]),
    help: "The built-in type to send, for a node that takes several",
  },
} as const;

export const command: Command = definePanelCommand({
  args: "NAME VALUE",
  flags: FLAGS,
  details:
    `${NAME_HELP}\nVALUE is converted to the node's type: a number, true or false, a state's text, a time, 1,2,3 or\n` +
    "[1,2,3] for an array, or JSON for a structure.",
  examples: ["write FpdBrightness 80", "write 'MkeyLeds[12]' blinking", "write --user anna UserLed true"],
  changes: { minor: true },
  async work({ client }, run) {
    const { type, range: indexRange } = run.flags;
    const node = await findNode(client, run.args[0]);
    if (!(node.nodeClass & (NodeClass.Variable | NodeClass.VariableType))) {
      throw new StatusError(Status.BadAttributeIdInvalid, `${node.label} is no variable`);
    }
    const [own] = await metadataOf(client, [node]);
    const metadata = type ? { ...own, type: builtin[type] } : own;
    const variant = await valueFor(client, node, run.args[1], metadata);
    const [status] = await client.writeAll([{ target: { nodeId: node.nodeId, indexRange }, value: variant }]);
    const written = { nodeId: node.nodeId, value: variant.value, variant, status };
    return {
      record: { name: node.label, nodeId: node.nodeId, ...readingJson(client, written, metadata) },
      rows: isBad(status) ? [] : [[node.label, readingText(client, written, metadata)]],
      problems: isBad(status) ? [explanationFor(new StatusError(status, `Cannot write ${node.label}`), run)] : [],
    };
  },
  json: ({ record }) => record,
  show: ({ rows }, out) => out.table(rows),
  problems: ({ problems }) => problems,
});

/** A node that takes several types keeps the one it has, if the text fits that. */
async function valueFor(
  client: Client,
  { label, nodeId }: Named,
  text: string,
  metadata: VariableMetadata,
): Promise<Variant> {
  const present = metadata.type === builtin.Variant ? (await client.read(nodeId)).variant.type : "Null";
  if (present === "Null" || text.trim().startsWith("{")) {
    return parseValue(jsonOptionsOf(client), label, text, metadata);
  }
  try {
    return parseValue(jsonOptionsOf(client), label, text, { ...metadata, type: builtin[present] });
  } catch {
    return parseValue(jsonOptionsOf(client), label, text, metadata);
  }
}
