import { formatLinkUrl, parseLinkUrl } from "../../../../hal/net/link_url.ts";
import { hostName } from "../../../../hal/system.ts";
import type { ConnectionOptions } from "../../../../opcua/parts/pubsub/connection.ts";
import { pubSub, type PubSubConnection } from "../../../../opcua/parts/pubsub/pubsub.ts";
import { TransportProfile } from "../../../../opcua/parts/pubsub/transport.ts";
import { warnOfNames } from "../../name_warnings.ts";
import type { Part, PartContext, Product } from "../../part.ts";
import { UsageError } from "../../../base/usage_error.ts";
import { readPassword, readTls } from "./credentials.ts";
import { healthFields } from "./health.ts";
import { SchemaError } from "../../../base/toml/schema.ts";
import { locateMistake } from "../../../config/locate.ts";
import { checkPubSubNames, type PubSubSettings } from "../../../config/pubsub.ts";
import { asSetting, fieldOf, FOLDER_ID, publishGroups } from "./groups.ts";
import { addStateNodes } from "./state_nodes.ts";
import { Versions } from "./versions.ts";
import { addWhereabouts } from "./whereabouts.ts";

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
    await warnOfNames(context, product.line, (rows) => checkPubSubNames(settings, rows));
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
      asSetting(`reader[${index}]`, () => addReader(product, connection, reader));
    });

    if (publishing.length === 0) return;
    whereabouts = addWhereabouts(product, FOLDER_ID);
    const health = [...healthFields(server, product.model, FOLDER_ID), ...whereabouts.fields];
    publishGroups(context, product, publishing, { health, versions });
    log.info(`PubSub publishes as ${publisherId}`);
    await versions.save();
  }

  const locate = async (error: unknown): Promise<never> => {
    throw error instanceof SchemaError ? new UsageError(await locateMistake(context, error)) : error;
  };
  return {
    start: (product) => start(product).catch(locate),
    listening: () => whereabouts?.listening(),
    stop: async () => void await Promise.all(connections.map((connection) => connection.remove())),
  };
}

function addReader(product: Product, connection: PubSubConnection, reader: PubSubSettings["reader"][number]): void {
  const { publisher: publisherId, writer: writerId, group: groupId, layout, topic, timeoutMs, write } = reader;
  const targets = Object.fromEntries([...write].map(([field, node]) => [field, fieldOf(product, node).id]));
  connection.addReader({ publisherId, writerId, groupId, layout, topic, timeoutMs, targets });
}
