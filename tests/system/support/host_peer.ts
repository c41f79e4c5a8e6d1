// What node-opcua's client sees of a server's host.
import type * as UA from "node-opcua-client";
import type { PeerClient } from "../../support/peer_client.ts";

/** Subscribes to the server's events, and returns ways to read variables and to ask which alarms have been heard of. */
export async function observeHost(peer: PeerClient) {
  await peer.run(async ({ ua, session, kept }) => {
    const subscription = await session.createSubscription2({
      requestedPublishingInterval: 100,
      requestedMaxKeepAliveCount: 100,
      requestedLifetimeCount: 10_000,
      publishingEnabled: true,
    });
    const filter = ua.constructEventFilter(["ConditionName", "ActiveState.Id", "Message"]);
    const item = ua.ClientMonitoredItem.create(subscription, { nodeId: "i=2253", attributeId: 12 }, {
      filter,
      queueSize: 1000,
    });
    kept.alarms = {};
    item.on("changed", (fields) => {
      const [name, isActive, message] = (fields as unknown as UA.Variant[]).map(({ value }) => value);
      if (name) kept.alarms[name] = isActive ? message.text : undefined;
    });
    await new Promise((resolve, reject) => item.on("initialized", () => resolve(0)).on("err", reject));
    await ua.callConditionRefresh(session, subscription.subscriptionId);
  });
  return {
    /** The messages of the alarms that events have reported as active, by name. */
    alarms: (): Promise<Record<string, string>> => peer.run(({ kept }) => kept.alarms),
    /** For each name, the value or its text if it is Good, and otherwise the status's name. */
    read: (...names: string[]) =>
      peer.run(async ({ session }, names) => {
        const results = await session.read(names.map((name) => ({ nodeId: `ns=2;s=${name}`, attributeId: 13 })));
        return results.map(({ statusCode, value: { value } }) =>
          statusCode.isGood() ? value?.text ?? value : statusCode.name
        );
      }, names),
  };
}
