import { messageOf } from "../../../../hal/loop/logger.ts";
import type { Qos } from "../../../../hal/net/link.ts";
import type { PublishedField } from "../../../../opcua/parts/pubsub/data_set.ts";
import type { WriterGroupOptions } from "../../../../opcua/parts/pubsub/publisher.ts";
import type { PubSubConnection } from "../../../../opcua/parts/pubsub/pubsub.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import { SchemaError } from "../../../base/toml/schema.ts";
import { UsageError } from "../../../base/usage_error.ts";
import { mtcId, nodeIdOf } from "../../../config/node_ids.ts";
import { HEALTH, type NamedNode, PANEL_GROUP } from "../../../config/pubsub.ts";
import { localNodeId } from "../../../config/variable_names.ts";
import { Line } from "../../../device/line/line.ts";
import { formatName } from "../../../device/line/names.ts";
import type { PartContext, Product } from "../../part.ts";
import type { Versions } from "./versions.ts";

/** The folder that shows the state of PubSub. */
export const FOLDER_ID: NodeId = mtcId("PubSub");

/** The health data set has the ids 1, and the others follow in the file's order, each in a group of its own. */
export function publishGroups(
  { config: { pubsub: settings }, loop }: PartContext,
  product: Product,
  connections: readonly PubSubConnection[],
  { health, versions }: { readonly health: readonly PublishedField[]; readonly versions: Versions },
): void {
  const { keepAliveMs, qos, intervalMs, keyFrameCount } = settings, { versionOf } = versions;
  const publish = (group: WriterGroupOptions): { remove(): void }[] =>
    connections.map((connection) => connection.addWriterGroup({ ...group, keepAliveMs, qos: qos as Qos }));
  publish({ name: PANEL_GROUP, intervalMs, writers: [{ name: HEALTH, keyFrameCount, versionOf, fields: health }] });

  for (const [index, { name, variables, ...own }] of settings.dataSet.entries()) {
    const id = index + 2;
    const writer = { id, name, versionOf, keyFrameCount: own.keyFrameCount ?? keyFrameCount };
    const begin = (): { remove(): void }[] => {
      const fields = variables.map((node) => fieldOf(product, node));
      return publish({ id, name, intervalMs: own.intervalMs ?? intervalMs, writers: [{ ...writer, fields }] });
    };
    // A variable that appears brings its type, so the data set begins again with new metadata.
    const renew = loop.job(() => {
      for (const group of groups.splice(0)) group.remove();
      groups.push(...begin());
      versions.save();
    });
    const names = variables.flatMap(({ variable }) => typeof variable === "string" ? [] : variable.name.toLowerCase());
    Line.coreOf(product.line).variables.follow(({ name }) => {
      if (names.includes(name.toLowerCase())) renew.start(0);
    });
    renew.stop();
    const groups = asSetting(`data_set ${name}`, begin);
  }
}

/** The field for a name in the configuration. A variable of the PC is spelt as the table has it, and may be absent. */
export function fieldOf({ server, line }: Product, { name, variable, keys }: NamedNode): PublishedField {
  if (typeof variable === "string") {
    return { name, id: localNodeId(variable, server.use((host) => host.store.namespaces), keys) };
  }
  const element = { ...variable, name: Line.coreOf(line).variables.get(variable.name)?.name ?? variable.name };
  return { name: formatName(element), id: nodeIdOf(element), optional: true };
}

/** Whether the nodes are there, and may be written, shows only once the models are in. */
export function asSetting<T>(key: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof SchemaError ? error : new UsageError(`pubsub.${key}: ${messageOf(error)}`);
  }
}
