import { Attribute } from "../opcua/nodes/attributes.ts";
import type { NodeId } from "../opcua/types/builtin.ts";
import {
  DataChangeNotification,
  MonitoringMode,
  type SubscriptionAcknowledgement,
  TimestampsToReturn,
} from "../opcua/codec/generated/structures.ts";
import type { LoadChannel } from "./load.ts";

const ITEMS_PER_REQUEST = 1000;
const PUBLISH_REQUESTS = 4;

/** A subscription whose notifications are counted, and not decoded. It lasts as long as its session. */
export class Watching {
  notifications: number = 0;
  onNotification: () => void = (): void => {};

  static async start(channel: LoadChannel, nodeIds: NodeId[], intervalMs: number): Promise<Watching> {
    const { subscriptionId } = await channel.ask("CreateSubscription", {
      requestedPublishingInterval: intervalMs,
      requestedMaxKeepAliveCount: 50,
      requestedLifetimeCount: 10_000,
      publishingEnabled: true,
    });
    const items = nodeIds.map((nodeId, clientHandle) => ({
      itemToMonitor: { nodeId, attributeId: Attribute.Value },
      monitoringMode: MonitoringMode.Reporting,
      requestedParameters: { clientHandle, samplingInterval: intervalMs, queueSize: 1, discardOldest: true },
    }));
    while (items.length > 0) {
      const body = {
        subscriptionId,
        timestampsToReturn: TimestampsToReturn.Both,
        itemsToCreate: items.splice(0, ITEMS_PER_REQUEST),
      };
      if ((await channel.ask("CreateMonitoredItems", body)).results.some(({ statusCode }) => statusCode !== 0)) {
        throw new Error("The server refused a monitored item");
      }
    }
    const watching = new Watching();
    // Each ends with an error when the session is closed.
    for (let n = 0; n < PUBLISH_REQUESTS; n++) watching.#publish(channel).catch((): void => {});
    return watching;
  }

  async #publish(channel: LoadChannel): Promise<never> {
    for (let subscriptionAcknowledgements: SubscriptionAcknowledgement[] = [];;) {
      const { subscriptionId, notificationMessage } = await channel.ask("Publish", { subscriptionAcknowledgements });
      const { sequenceNumber, notificationData } = notificationMessage;
      subscriptionAcknowledgements = notificationData.length > 0 ? [{ subscriptionId, sequenceNumber }] : [];
      for (const data of notificationData) {
        if (data?.typeId !== DataChangeNotification.binaryEncodingId) continue;
        this.notifications += new DataView((data.body as Uint8Array).buffer).getInt32(0, true);
        this.onNotification();
      }
    }
  }
}

/** Has a server with the benchmark's model change its first `count` items every 100 ms. */
export async function setChanging(channel: LoadChannel, count: number): Promise<void> {
  const nodesToWrite = [{
    nodeId: "ns=2;s=Changing",
    attributeId: Attribute.Value,
    value: { value: { type: "UInt32", value: count } as const },
  }];
  if ((await channel.ask("Write", { nodesToWrite })).results[0] !== 0) {
    throw new Error("The server refused to change its items");
  }
}
