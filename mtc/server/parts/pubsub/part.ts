import { messageOf } from "../../../../hal/loop/logger.ts";
import type { Qos } from "../../../../hal/net/link.ts";
import { formatLinkUrl, parseLinkUrl } from "../../../../hal/net/link_url.ts";
import { hostName } from "../../../../hal/system.ts";
import type { ConnectionOptions } from "../../../../opcua/parts/pubsub/connection.ts";
import type { PublishedField } from "../../../../opcua/parts/pubsub/data_set.ts";
import type { WriterGroupOptions } from "../../../../opcua/parts/pubsub/publisher.ts";
import { pubSub, type PubSubConnection } from "../../../../opcua/parts/pubsub/pubsub.ts";
import { TransportProfile } from "../../../../opcua/parts/pubsub/transport.ts";
import type { Server } from "../../../../opcua/server/server.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import { formatNodeId, parseExpandedNodeId } from "../../../../opcua/types/node_id.ts";
import { mtcId } from "../../../config/node_ids.ts";
import type { Part, PartContext, Product } from "../../part.ts";
import { UsageError } from "../../../base/usage_error.ts";
import { readPassword, readTls } from "./credentials.ts";
import { healthFields } from "./health.ts";
import { HEALTH, type NamedNode, PANEL_GROUP, type PubSubSettings } from "../../../config/pubsub.ts";
import { addStateNodes } from "./state_nodes.ts";
import { Versions } from "./versions.ts";
import { addWhereabouts } from "./whereabouts.ts";

const FOLDER_ID = mtcId("PubSub");

/** Publishes and reads what `[pubsub]` says. */
export async function createPart(context: PartContext): Promise<Part> {
  const { config: { pubsub: settings }, files, log } = context, versions = await Versions.load(context);
  const { broker, udp, name: publisherId = hostName(), topicPrefix, queueSize, user } = settings;
  const [password, tls] = [await readPassword(files, settings.passwordFile), await readTls(files, settings)];
  const multicast = { interface: settings.multicastInterface, ttl: settings.multicastTtl };
  const connections: PubSubConnection[] = [];
  let whereabouts: ReturnType<typeof addWhereabouts> | undefined;

  async function start(product: Product): Promise<void> {
    const { server } = product, { nodes } = server;
    nodes.addFolder({ id: FOLDER_ID, name: "PubSub", description: "What this panel publishes and reads" });
    const connect = (name: string, options: ConnectionOptions): PubSubConnection => {
      const connection = server.use(pubSub()).addConnection({ ...options, queueSize, multicast });
      connections.push(connection);
      addStateNodes(nodes, nodes.addObject({ name, parent: FOLDER_ID }), connection);
      return connection;
    };
    const profileUri = settings.encoding === "json" ? TransportProfile.mqttJson : TransportProfile.mqttUadp;
    const toBroker = broker &&
      connect("Broker", { url: broker, profileUri, publisherId, topicPrefix, user, password, tls });
    if (udp) connect("Udp", { url: udp, publisherId });
    const publishing = [...connections];

    // Readers of one address share a socket, as a unicast port can be bound only once.
    const listeners = new Map<string, PubSubConnection>();
    settings.reader.forEach((reader, index) => {
      const url = reader.udp && formatLinkUrl(parseLinkUrl(reader.udp, ["opc.udp"]));
      if (url && !listeners.has(url)) listeners.set(url, connect(`UdpReader${listeners.size + 1}`, { url }));
      const connection = url ? listeners.get(url)! : toBroker as PubSubConnection;
      asSetting(`reader[${index}]`, () => addReader(server, connection, reader));
    });

    if (publishing.length === 0) return;
    whereabouts = addWhereabouts(product, FOLDER_ID);
    const health = [...healthFields(server, product.model, FOLDER_ID), ...whereabouts.fields];
    groupsOf(settings, server, health, versions).forEach((group) =>
      publishing.forEach((connection) => asSetting(`data_set ${group.name}`, () => connection.addWriterGroup(group)))
    );
    log.info(`PubSub publishes as ${publisherId}`);
    await versions.save();
  }

  return {
    start,
    listening: () => whereabouts?.listening(),
    stop: async () => void await Promise.all(connections.map((connection) => connection.remove())),
  };
}

/** The health data set has the ids 1, and the others follow in the file's order, each in a group of its own. */
function groupsOf(
  settings: PubSubSettings,
  server: Server,
  healthSet: PublishedField[],
  { versionOf }: Versions,
): WriterGroupOptions[] {
  const { keepAliveMs, qos, intervalMs, keyFrameCount } = settings;
  const common = { keepAliveMs, qos: qos as Qos };
  const health = { name: HEALTH, keyFrameCount, versionOf, fields: healthSet };
  return [
    { ...common, name: PANEL_GROUP, intervalMs, writers: [health] },
    ...settings.dataSet.map(({ name, variables, ...own }): WriterGroupOptions => {
      const fields = variables.map((node) => ({
        name: node.name,
        id: asSetting(`data_set ${name}`, () => localId(server, node)),
      }));
      const writers = [{ name, fields, versionOf, keyFrameCount: own.keyFrameCount ?? keyFrameCount }];
      return { ...common, name, intervalMs: own.intervalMs ?? intervalMs, writers };
    }),
  ];
}

function addReader(server: Server, connection: PubSubConnection, reader: PubSubSettings["reader"][number]): void {
  const { publisher: publisherId, writer: writerId, group: groupId, layout, topic, timeoutMs, write } = reader;
  const targets = Object.fromEntries([...write].map(([field, node]) => [field, localId(server, node)]));
  connection.addReader({ publisherId, writerId, groupId, layout, topic, timeoutMs, targets });
}

function localId(server: Server, { id }: NamedNode): NodeId {
  const { namespaceUri, ...parts } = parseExpandedNodeId(id);
  if (namespaceUri === undefined) return id;
  const namespace = server.use((core) => core.store.namespaces).indexOf(namespaceUri);
  if (namespace < 0) throw new Error(`No model has the namespace ${namespaceUri}`);
  return formatNodeId({ ...parts, namespace });
}

/** Whether the nodes are there, and may be written, shows only once the models are in. */
function asSetting<T>(key: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new UsageError(`pubsub.${key}: ${messageOf(error)}`);
  }
}
