// The process behind `startPeerClient`: it runs the functions that come on standard input, a line each.
import assert from "node:assert/strict";
import { createInterface } from "node:readline";
import type * as UA from "node-opcua-client";
import { sleep, until } from "./wait.ts";

// node-opcua decides at import where its certificates and settings go.
const [folder] = Deno.args;
for (const name of ["HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "APPDATA"]) Deno.env.set(name, folder);
// On Deno its watchers end the process when a certificate is moved just after it was stored.
Deno.env.set("OPCUA_PKI_DISABLE_FILE_WATCHERS", "true");
// A test that is about trust brings its own certificate manager.
Deno.env.set("NODE_OPCUA_AUTO_ACCEPT_CERTS", "true");
const ua = await import("node-opcua-client");

async function connect(url: string, options: UA.OPCUAClientOptions = {}, user?: UA.UserIdentityInfo) {
  const client = ua.OPCUAClient.create({
    endpointMustExist: false,
    connectionStrategy: { maxRetry: 0 },
    requestedSessionTimeout: 300_000,
    defaultTransactionTimeout: 90_000,
    transportTimeout: 90_000,
    ...options,
  });
  await client.connect(url);
  try {
    context.session = await client.createSession(user);
  } catch (error) {
    await client.disconnect();
    throw error;
  }
  context.client = client;
  return context.session;
}

/** Subscribes to a value in the latest session. The returned list grows with each notification. */
async function watch(nodeId: string, parameters: UA.MonitoringParametersOptions = {}) {
  const subscription = await context.session.createSubscription2({
    requestedPublishingInterval: 20,
    requestedMaxKeepAliveCount: 100,
    requestedLifetimeCount: 10_000,
    publishingEnabled: true,
  });
  // After a reconnection node-opcua may Republish a message that its Publish has just brought, and deliver it twice.
  const delivered = new Set<number>();
  subscription.on("raw_notification", (message) => {
    if (delivered.has(message.sequenceNumber)) message.notificationData = [];
    else if (message.notificationData?.length) delivered.add(message.sequenceNumber);
  });
  const seen: UA.DataValue[] = [];
  const item = ua.ClientMonitoredItem.create(
    subscription,
    { nodeId, attributeId: ua.AttributeIds.Value },
    { samplingInterval: 0, queueSize: 100, discardOldest: true, ...parameters },
    ua.TimestampsToReturn.Both,
  );
  item.on("changed", (value: UA.DataValue) => seen.push(value));
  await new Promise((resolve, reject) => item.on("initialized", () => resolve(0)).on("err", reject));
  await until(() => seen.length > 0, `the first value of ${nodeId}`);
  return seen;
}

const context = {
  ua,
  assert: assert as typeof assert,
  until,
  sleep,
  connect,
  watch,
  /** A temporary folder, which also holds the client's own certificate. */
  folder,
  client: undefined as unknown as UA.OPCUAClient,
  session: undefined as unknown as UA.ClientSession,
  // deno-lint-ignore no-explicit-any
  kept: {} as Record<string, any>,
};

/** What a function gets in the client's process. `client` and `session` are the latest; `kept` lasts between runs. */
export type Peer = typeof context;

function plain(this: Record<string, unknown>, key: string, value: unknown) {
  const original = this[key];
  if (ArrayBuffer.isView(original)) return Array.from(original as Uint8Array);
  return typeof value === "bigint" ? `${value}` : value;
}

async function answer({ id, source, args }: { id: number; source: string; args: unknown[] }) {
  let reply: string;
  try {
    const work = new Function("assert", "until", "sleep", `return ${source}`)(assert, until, sleep);
    reply = JSON.stringify({ result: await work(context, ...args) }, plain);
  } catch (error) {
    reply = JSON.stringify({ error: error instanceof Error ? `${error.message}\n${error.stack}` : `${error}` });
  }
  console.log(`\nreply ${id} ${reply}`);
}

for await (const line of createInterface({ input: process.stdin })) answer(JSON.parse(line));
process.exit(0);
