import type { Client } from "../../../opcua/client/client.ts";
import { hasStatus } from "../../../opcua/client/pending.ts";
import type { Reading } from "../../../opcua/client/values.ts";
import { Attribute, type AttributeName } from "../../../opcua/nodes/attributes.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { NodeClass } from "../../../opcua/codec/generated/structures.ts";
import { isBad, type StatusError, statusName } from "../../../opcua/types/status.ts";
import { causeIdOf, MTC_NAMESPACE, MTC_URI, mtcId } from "../../config/node_ids.ts";
import { type Command, oneOf } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { explanationOf, readingJson, readingText, statusJson } from "./format.ts";
import { findNode, type Named } from "./names.ts";
import { NAME_HELP, VALUE_FLAGS } from "./shared.ts";
import { metadataOf } from "./variable_metadata.ts";

const FLAGS = {
  ...VALUE_FLAGS,
  attribute: {
    value: "NAME",
    default: "Value",
    parse: oneOf(Object.keys(Attribute) as AttributeName[]),
    help: "The attribute to read, such as Description",
  },
} as const;

export const command: Command = definePanelCommand({
  args: "NAME...",
  flags: FLAGS,
  details:
    `${NAME_HELP}\nThe exit status is 1 if any name is wrong or any status is bad; the others are still printed.`,
  examples: ["read CpuTemperature IpcFanRpm[0]", "read --url opc.tcp://panel --json Server/ServerStatus"],
  async work({ client }, run) {
    const { attribute, range: indexRange } = run.flags;
    const found = await Promise.all(run.args.map((name) => findOrFail(client, name)));
    const nodes = found.filter((each): each is Named => !(each instanceof Error));
    const metadata = attribute === "Value" ? await metadataOf(client, nodes) : [];
    const readings = await client.read(nodes.map(({ nodeId }) => ({ nodeId, attribute, indexRange })));
    const causes = await causesOf(client, attribute === "Value" ? readings : []);

    const rows: string[][] = [], records: object[] = [], problems: string[] = [];
    for (const [position, node] of found.entries()) {
      if (node instanceof Error) {
        records.push({ name: run.args[position], value: null, ...statusJson(node.status) });
        problems.push(explanationOf(node));
        continue;
      }
      const index = nodes.indexOf(node), reading = readings[index];
      const cause = causes.get(reading), plain = readingText(client, reading, metadata[index]);
      const text = !cause
        ? plain
        : isBad(reading.status)
        ? `${statusName(reading.status)}: ${cause}`
        : `${plain} ${cause}`;
      records.push({ name: node.label, nodeId: node.nodeId, ...readingJson(client, reading, metadata[index]), cause });
      const hint = attribute === "Value" && node.nodeClass !== NodeClass.Variable
        ? " It is no variable: try browse."
        : "";
      if (isBad(reading.status)) problems.push(`${node.label}: ${text}${hint}`);
      else rows.push([node.label, text]);
    }
    return { rows, records, problems };
  },
  json: ({ records }) => records,
  show: ({ rows }, out) => out.table(rows),
  problems: ({ problems }) => problems,
});

function findOrFail(client: Client, name: string): Promise<Named | StatusError> {
  return findNode(client, name).catch((error) => {
    if (hasStatus(error, Status.BadNodeIdUnknown, Status.BadNodeIdInvalid, Status.BadUserAccessDenied)) return error;
    throw error;
  });
}

/** Why each of a panel's values is not Good, in the panel's own words. */
async function causesOf(client: Client, readings: readonly Reading[]): Promise<Map<Reading, string>> {
  const prefix = mtcId(""), isPanel = client.namespaces[MTC_NAMESPACE] === MTC_URI;
  const troubled = readings.filter(({ nodeId, status }) => isPanel && status >>> 30 !== 0 && nodeId.startsWith(prefix));
  const names = troubled.map(({ nodeId }) => nodeId.slice(prefix.length));
  const wholes = names.map((name) => name.split("[")[0]);
  const causes = await client.read(wholes.map(causeIdOf));
  const lacking = wholes.filter((whole, at) => whole !== names[at] && troubled[at].status === Status.BadNotSupported);
  const arrays = await client.read(lacking.map((name) => mtcId(name)));
  const fitted = new Set(lacking.filter((_, at) => arrays[at].status !== Status.BadNotSupported));
  return new Map(troubled.flatMap((reading, at) => {
    // Only an array has a cause, and that is not about an element which the board lacks.
    const isUnfitted = reading.status === Status.BadNotSupported && fitted.has(wholes[at]);
    const cause = isUnfitted ? `This board has no ${names[at]}` : causes[at].value;
    return typeof cause === "string" && cause ? [[reading, cause]] : [];
  }));
}
