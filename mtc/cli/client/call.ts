import { oneEach } from "../../../opcua/client/batches.ts";
import type { Client } from "../../../opcua/client/client.ts";
import { looksLikeNodeId, outputsOf } from "../../../opcua/client/methods.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { type Argument, NodeClass } from "../../../opcua/codec/generated/structures.ts";
import { StatusError, statusName } from "../../../opcua/types/status.ts";
import { suggestion } from "../../base/suggest.ts";
import type { Command } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { explanationFor } from "./connect.ts";
import { plainJson, statusJson, valueText } from "./format.ts";
import { childNamed, findNode, type Named } from "./names.ts";
import { NAME_HELP } from "./shared.ts";
import { metadataOfType, typeNameOf, type VariableMetadata } from "./variable_metadata.ts";
import { jsonOptionsOf, parseValue } from "./typed_value.ts";

export const command: Command = definePanelCommand({
  args: "OBJECT METHOD [ARG...]",
  flags: {},
  details: `${
    NAME_HELP.replace("NAME", "OBJECT")
  }\nMETHOD is its name or its NodeId. Each ARG is converted to its argument's type, as for write.`,
  examples: ["call Simulator SetKey 3 true", "call Simulator SetFault ''", "call Server GetMonitoredItems 7 --json"],
  changes: { minor: true },
  async work({ client }, run) {
    const [objectName, methodName, ...texts] = run.args;
    const object = await findNode(client, objectName);
    const method = await findMethod(client, object, methodName);
    const { inputs, outputs } = await client.signature(method.nodeId);
    const [inputMetadata, outputMetadata] = [await metadataOfAll(client, inputs), await metadataOfAll(client, outputs)];
    const shown = `${method.label}(${
      inputs.map((input, at) => `${typeNameOf(inputMetadata[at])} ${input.name}`).join(", ")
    })`;
    // Too few is for the server to judge, as arguments may be optional.
    if (texts.length > inputs.length) {
      throw new StatusError(Status.BadTooManyArguments, `The call of ${shown} failed`);
    }
    const inputArguments = texts.map((text, at) =>
      parseValue(jsonOptionsOf(client), `${inputs[at].name}`, text, inputMetadata[at])
    );

    const methodsToCall = [{ objectId: object.nodeId, methodId: method.nodeId, inputArguments }];
    const [result] = oneEach(methodsToCall, (await client.request("Call", { methodsToCall })).results);
    await client.types.unwrap(result.outputArguments);
    const nameAt = (index: number): string => outputs[index]?.name ?? `${index + 1}`;
    const all = result.outputArguments.map((v, at) => ({
      name: nameAt(at),
      value: plainJson(client, v),
      type: v.type,
    }));
    const record = { ...statusJson(result.statusCode), outputs: all };
    try {
      const values = outputsOf(result, shown, inputs);
      const rows = values.map((v, at) => [nameAt(at), valueText(client, v, outputMetadata[at])]);
      if (rows.length === 0 || result.statusCode !== Status.Good) rows.push([statusName(result.statusCode)]);
      return { record, rows, problems: [] };
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      return { record, rows: [], problems: [explanationFor(error, run)] };
    }
  },
  json: ({ record }) => record,
  show: ({ rows }, out) => out.table(rows),
  problems: ({ problems }) => problems,
});

async function findMethod(client: Client, object: Named, text: string): Promise<Named> {
  if (looksLikeNodeId(text)) return await findNode(client, text);
  const methods = await client.browse(object.nodeId, { nodeClasses: ["Method"] });
  const name = text.replace(/\(\)$/, "");
  const found = childNamed(methods, name) ?? methods.find(({ nodeId }) => nodeId.endsWith(`;s=${name}`));
  if (found) return { label: name, nodeId: await client.resolve(found.nodeId), nodeClass: NodeClass.Method };
  const advice = suggestion(name, methods.map(({ browseName }) => browseName.name ?? ""));
  throw new StatusError(Status.BadMethodInvalid, `${object.label} has no method ${name}; ${advice}`);
}

function metadataOfAll(client: Client, all: readonly Argument[]): Promise<VariableMetadata[]> {
  return Promise.all(all.map(({ dataType, valueRank }) => metadataOfType(client, dataType, valueRank)));
}
