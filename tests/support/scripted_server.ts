// A server that does only what a test tells it to, on the fake clock, for the client's dealings with bad servers.
import type { Socket } from "../../hal/loop/network.ts";
import { Acknowledge, Hello } from "../../opcua/channel/handshake.ts";
import { NO_SECURITY, POLICY_NONE } from "../../opcua/channel/protection.ts";
import { SecureChannel } from "../../opcua/channel/secure_channel.ts";
import { ACK, CLO, HEL } from "../../opcua/channel/transport.ts";
import { Client, type ConnectOptions } from "../../opcua/client/client.ts";
import { messagesOf, type ResponseOf, type ServiceName } from "../../opcua/client/services.ts";
import * as builtin from "../../opcua/codec/builtin.ts";
import type { Reader } from "../../opcua/codec/reader.ts";
import { standardStructureOf } from "../../opcua/codec/standard.ts";
import { encode, type Init } from "../../opcua/codec/type.ts";
import { concatBytes } from "../../opcua/security/bytes.ts";
import type { Variant } from "../../opcua/types/builtin.ts";
import * as Id from "../../opcua/types/generated/ids.ts";
import * as Status from "../../opcua/types/generated/status.ts";
import type { StatusError } from "../../opcua/types/status.ts";
import { Simulation } from "./simulation.ts";

// deno-lint-ignore no-explicit-any
type Request = any;
/** A response, or the status of a fault. */
type Answer<Name extends ServiceName> = Init<ResponseOf<Name>> | number;
/** A handler that returns nothing may answer later, or never. */
type Handlers = {
  [Name in ServiceName]?: (request: Request, answer: (answer: Answer<Name>) => void) => Answer<Name> | void;
};

const LIMITS = { maxChunkSize: 8192, maxMessageSize: 100_000, maxArrayLength: 100_000, maxStringLength: 100_000 };
export const SCRIPTED_URL = "opc.tcp://127.0.0.1:4840";

export class ScriptedServer extends Simulation {
  readonly listener = this.network.listen({ host: "127.0.0.1", port: 4840 }, (socket) => this.serve(socket));
  readonly received: { service: ServiceName; request: Request }[] = [];
  /** What the client has reported, as `state` or `state: status`. */
  readonly states: string[] = [];
  readonly values = new Map<string, Variant>([
    [Id.Server_NamespaceArray, { type: "String", value: ["http://opcfoundation.org/UA/", "urn:scripted"] }],
    [Id.Server_ServerStatus_StartTime, { type: "DateTime", value: new Date(0) }],
  ]);
  #sessions = 0;
  readonly on: Handlers = {
    GetEndpoints: () => ({
      endpoints: [{ securityMode: 1, securityPolicyUri: POLICY_NONE, userIdentityTokens: [{}] }],
    }),
    CreateSession: () => ({ authenticationToken: `i=${++this.#sessions}`, revisedSessionTimeout: 60_000 }),
    ActivateSession: () => ({}),
    CloseSession: () => ({}),
    Read: ({ nodesToRead }) => ({
      results: nodesToRead.map(({ nodeId }: Request) =>
        this.values.has(nodeId) ? { value: this.values.get(nodeId) } : { status: Status.BadNodeIdUnknown }
      ),
    }),
  };

  serve(socket: Socket) {
    const channel = new ScriptedChannel(this);
    channel.attach(socket);
    return channel;
  }

  /** The requests for one service so far. */
  requests(service: ServiceName) {
    return this.received.filter((each) => each.service === service).map(({ request }) => request);
  }

  connect(options: ConnectOptions = {}) {
    const onState = (state: string, reason?: StatusError) =>
      void this.states.push(reason ? `${state}: ${reason.message}` : state);
    return this.finish(Client.connect(SCRIPTED_URL, { loop: this.loop, onState, ...options }));
  }
}

class ScriptedChannel extends SecureChannel {
  readonly #server: ScriptedServer;
  #tokenId = 0;

  constructor(server: ScriptedServer) {
    super(server.loop, LIMITS, "server");
    this.#server = server;
  }

  protected override onHandshake(type: number, body: Reader) {
    if (type !== HEL) return this.transport.close();
    this.agree(Hello.decode(body));
    this.sendHandshake(ACK, Acknowledge, { receiveBufferSize: 8192, sendBufferSize: 8192, maxMessageSize: 50_000 });
  }

  protected override onMessage(type: number, requestId: number, body: Reader) {
    if (type === CLO) return this.transport.close();
    const requestType = standardStructureOf(builtin.NodeId.decode(body))!;
    const [service, request] = [requestType.name.replace(/Request$/, "") as ServiceName, requestType.decode(body)];
    this.#server.received.push({ service, request });
    const answer = (answer: object | number) => {
      const { response } = messagesOf(service);
      const value = typeof answer === "number" ? { responseHeader: { serviceResult: answer } } : answer;
      const bytes = concatBytes(encode(builtin.NodeId, response.binaryEncodingId), encode(response, value as never));
      if (this.transport.isOpen) this.send(type, requestId, bytes, bytes.length);
    };
    const usual = service === "OpenSecureChannel" ? this.#open : () => Status.BadServiceUnsupported;
    const result = (this.#server.on[service] ?? usual)(request, answer);
    if (result !== undefined) answer(result);
  }

  readonly #open = ({ requestedLifetime: lifetimeMs }: Request) => {
    const protection = NO_SECURITY.asymmetric;
    this.id = 1;
    this.tokens.add({ id: ++this.#tokenId, protection, issuedMs: this.loop.nowMs, lifetimeMs });
    return { securityToken: { channelId: 1, tokenId: this.#tokenId, revisedLifetime: lifetimeMs } };
  };

  protected override securityFor() {
    return NO_SECURITY;
  }

  protected override onAbort() {}
  override onDrain() {}
  override onClose() {}

  override onFault(error: StatusError) {
    this.closeWithError(error.status, error.message);
  }
}
