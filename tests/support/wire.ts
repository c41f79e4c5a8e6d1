// A server on the fake clock and network, and a client that does nothing by itself: every step is the test's.
import assert from "node:assert/strict";
import { FakeClock } from "../../hal/loop/clock.ts";
import { Loop } from "../../hal/loop/loop.ts";
import { MemoryNetwork } from "../../hal/net/memory_network.ts";
import { Acknowledge, ErrorMessage, Hello } from "../../opcua/channel/handshake.ts";
import { NO_SECURITY } from "../../opcua/channel/protection.ts";
import { SecureChannel } from "../../opcua/channel/secure_channel.ts";
import { ACK, HEL, MSG, OPN } from "../../opcua/channel/transport.ts";
import { readNodeId, writeNodeId } from "../../opcua/codec/node_id.ts";
import { unpack } from "../../opcua/codec/structure.ts";
import { Writer } from "../../opcua/codec/writer.ts";
import { Server } from "../../opcua/server/server.ts";
import * as types from "../../opcua/codec/generated/structures.ts";
import { statusName } from "../../opcua/types/status.ts";

const BY_ENCODING = new Map(
  Object.values(types).filter((type) => type.binaryEncodingId).map((type) => [type.binaryEncodingId, type]),
);
const LIMITS = { maxChunkSize: 65536, maxMessageSize: 1 << 20, maxArrayLength: 1 << 20, maxStringLength: 1 << 20 };

/** A started server with `options`, its core, and the means to pass time. Errors that it logs are in `logged`. */
export function wiredServer(options = {}, networkOptions = {}) {
  const clock = new FakeClock(), network = new MemoryNetwork(networkOptions), logged = [];
  const log = Object.fromEntries(
    ["debug", "info", "warn", "error"].map((
      level,
    ) => [level, (text) => level !== "debug" && logged.push(`${level}: ${text}`)]),
  );
  const loop = new Loop({ clock, network, log });
  const server = new Server({ loop, ...options });
  const core = server.use((core) => core);
  server.runStartup();
  /** Iterates until nothing is left to do at this instant. */
  const settle = () => {
    for (let turns = 0; loop.iterate() === 0 || network.wait(0) > 0; turns++) {
      assert(turns < 1e6, "the loop never rests");
    }
  };
  /** Lets time pass, stopping at every deadline. */
  const advance = (ms) => {
    const endMs = clock.monotonicMs() + ms;
    for (settle(); clock.monotonicMs() < endMs; settle()) {
      clock.advance(Math.min(loop.iterate(), endMs - clock.monotonicMs()));
    }
  };
  /** Like `settle`, but lets promises run too. */
  const flush = async () => {
    for (let round = 0; round < 20; round++) await settle();
  };
  const rig = { server, core, nodes: server.nodes, clock, network, loop, logged, settle, advance, flush };
  return { ...rig, connect: (options) => new WireClient(rig).open(options).login(options) };
}

/** Speaks policy None. Responses gather in `inbox`, each with its `status` by name. */
export class WireClient extends SecureChannel {
  inbox = [];
  token = "i=0";
  lastHandle = 0;
  /** The status of the ERR message that ended the connection. */
  error;

  constructor(rig) {
    super(rig.loop, LIMITS, "client");
    this.rig = rig;
  }

  open({ hello = {} } = {}) {
    this.socket = this.rig.network.connect(this.rig.core.address);
    this.attach(this.socket);
    this.sendHandshake(HEL, Hello, { receiveBufferSize: 65536, sendBufferSize: 65536, ...hello });
    this.rig.settle();
    if (this.transport.isOpen) this.renew(0);
    return this;
  }

  renew(requestType = 1) {
    this.post("OpenSecureChannel", { requestType, securityMode: 1, requestedLifetime: 3_600_000 }, {}, OPN);
    this.rig.settle();
  }

  login({ session = {}, localeIds } = {}) {
    this.token = this.request("CreateSession", { requestedSessionTimeout: 600_000, ...session }).authenticationToken;
    assert.equal(this.request("ActivateSession", { localeIds }).status, "Good");
    return this;
  }

  /** Sends a request and returns its handle. `edit` may change its bytes first. */
  post(name, body = {}, header = {}, messageType = MSG, edit = (_writer) => {}) {
    const type = types[`${name}Request`], writer = new Writer(), requestHandle = ++this.lastHandle;
    writeNodeId(writer, type.binaryEncodingId);
    type.encode(writer, { ...body, requestHeader: { authenticationToken: this.token, requestHandle, ...header } });
    edit(writer);
    assert(this.send(messageType, requestHandle, writer.bytes, writer.at));
    return requestHandle;
  }

  /** Takes the response to a request from the inbox, if it has come. */
  take(handle) {
    this.rig.settle();
    const at = this.inbox.findIndex((response) => response.handle === handle);
    return at < 0 ? undefined : this.inbox.splice(at, 1)[0];
  }

  request(name, body, header, edit) {
    return this.take(this.post(name, body, header, MSG, edit));
  }

  read(nodeId, more = {}, body = {}) {
    return this.request("Read", { timestampsToReturn: 2, nodesToRead: [{ nodeId, attributeId: 13, ...more }], ...body })
      .results[0];
  }

  /** The name of the status that a write gets. */
  write(nodeId, value, { dataValue, ...more } = {}) {
    const nodesToWrite = [{ nodeId, attributeId: 13, value: { value, ...dataValue }, ...more }];
    return statusName(this.request("Write", { nodesToWrite }).results[0]);
  }

  call(objectId, methodId, ...inputArguments) {
    const [result] = this.request("Call", { methodsToCall: [{ objectId, methodId, inputArguments }] }).results;
    return { ...result, status: statusName(result.statusCode) };
  }

  subscribe(body = {}) {
    const asked = {
      requestedPublishingInterval: 100,
      requestedMaxKeepAliveCount: 10,
      requestedLifetimeCount: 1000,
      publishingEnabled: true,
    };
    return this.request("CreateSubscription", { ...asked, ...body });
  }

  monitor(subscriptionId, nodeId, { item, monitoringMode = 2, ...parameters } = {}) {
    const itemsToCreate = [{
      itemToMonitor: { nodeId, attributeId: 13, ...item },
      monitoringMode,
      requestedParameters: { queueSize: 10, discardOldest: true, ...parameters },
    }];
    const [result] =
      this.request("CreateMonitoredItems", { subscriptionId, timestampsToReturn: 2, itemsToCreate }).results;
    return { ...result, status: statusName(result.statusCode) };
  }

  /** Sends a Publish request and lets `ms` pass. Returns the response, if it came. */
  publish(ms = 100, subscriptionAcknowledgements = []) {
    const handle = this.post("Publish", { subscriptionAcknowledgements });
    this.rig.advance(ms);
    return this.take(handle);
  }

  onHandshake(type, body) {
    if (type === ACK) this.agree(Acknowledge.decode(body));
    else this.error = statusName(ErrorMessage.decode(body).error);
  }

  securityFor() {
    return NO_SECURITY;
  }

  onMessage(type, requestId, body) {
    const response = BY_ENCODING.get(readNodeId(body)).decode(body);
    assert.equal(body.remaining, 0, "the response has bytes left over");
    if (type === OPN) {
      const { channelId, tokenId, revisedLifetime } = response.securityToken;
      this.id = channelId;
      return this.tokens.add({
        id: tokenId,
        protection: NO_SECURITY.asymmetric,
        issuedMs: this.loop.nowMs,
        lifetimeMs: revisedLifetime,
      });
    }
    const all = (type) =>
      response.notificationMessage?.notificationData.flatMap((packed) => unpack(type, packed) ?? []) ?? [];
    this.inbox.push({
      ...response,
      handle: requestId,
      status: statusName(response.responseHeader.serviceResult),
      changes: all(types.DataChangeNotification).flatMap((list) => list.monitoredItems),
      events: all(types.EventNotificationList).flatMap((list) => list.events),
      statusChange: all(types.StatusChangeNotification).map(({ status }) => statusName(status))[0],
    });
  }

  onAbort() {}
  onDrain() {}
  onClose() {}

  onFault(error) {
    throw error;
  }
}

/** The names of some statuses. */
export const names = (statuses) => statuses.map((status) => statusName(status ?? 0));

/** The name of a DataValue's status. */
export const statusOf = (dataValue) => statusName(dataValue.status ?? 0);

/** The plain values in a Publish response. */
export const valuesOf = (response) => response.changes.map(({ value }) => value.value?.value);

/** Asserts that `work` throws a StatusError with that status. */
export function throwsStatus(work, name) {
  assert.throws(work, (error) => (assert.equal(statusName(error.status ?? 0), name, error.stack), true));
}
