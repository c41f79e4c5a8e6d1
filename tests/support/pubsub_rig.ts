import type { Link, LinkOptions, Packet } from "../../hal/net/link.ts";
import { ENCODINGS } from "../../opcua/parts/pubsub/messages/encodings.ts";
import type { Frame, NetworkMessage } from "../../opcua/parts/pubsub/messages/message.ts";
import { pubSub } from "../../opcua/parts/pubsub/pubsub.ts";
import type { PubSubTransport } from "../../opcua/parts/pubsub/transport.ts";
import { Server } from "../../opcua/server/server.ts";
import { Simulation } from "./simulation.ts";

/** A link whose far end is the test. */
class ScriptedLink implements Link {
  state: Link["state"] = "opening";
  failure?: string;
  readonly filters = new Set<string>();
  readonly inbox: Packet[] = [];
  readonly unanswered: ((refusal?: string) => void)[] = [];

  constructor(readonly options: LinkOptions, readonly transport: ScriptedTransport) {}

  send(packet: Packet, done: (refusal?: string) => void) {
    this.transport.sent.push(packet);
    if (this.transport.answers) done();
    else this.unanswered.push(done);
  }
  register = (filter: string) => void this.filters.add(filter);
  unregister = (filter: string) => void this.filters.delete(filter);
  receive = () => this.inbox.shift();
  yield() {}
  close = () => Promise.resolve(void (this.state = "closed"));

  become(state: Link["state"], failure?: string) {
    Object.assign(this, { state, failure });
    this.options.wake();
  }
}

export class ScriptedTransport implements PubSubTransport {
  readonly profileUri = "urn:test:scripted";
  readonly links: ScriptedLink[] = [];
  readonly sent: Packet[] = [];
  isUp = true;
  answers = true;

  constructor(readonly encoding: "json" | "uadp" = "json", readonly hasBroker = true) {}

  get link() {
    return this.links.at(-1)!;
  }

  open(options: LinkOptions) {
    const link = new ScriptedLink(options, this);
    this.links.push(link);
    link.become(this.isUp ? "open" : "failed", "connection refused");
    return link;
  }

  /** Has a packet arrive. A message comes on its topic of the standard tree. */
  deliver(message: NetworkMessage | Uint8Array | string, packet: Partial<Packet> = {}) {
    const isRaw = typeof message === "string" || message instanceof Uint8Array;
    const payload = typeof message === "string"
      ? new TextEncoder().encode(message)
      : isRaw
      ? message
      : ENCODINGS[this.encoding].encode(message);
    const topic = isRaw || !this.hasBroker ? "" : `opcua/${this.encoding}/${message.type}/${message.publisherId}`;
    this.link.inbox.push({ topic, payload, ...packet });
    this.link.options.wake();
  }

  /** The frames that were sent since this was last asked. */
  takeFrames() {
    return this.sent.splice(0).filter(({ retain }) => !retain)
      .flatMap(({ payload }) => (ENCODINGS[this.encoding].decode(payload) as { frames: Frame[] }).frames);
  }
}

/** A message with one frame of writer 1. A number stands for a Double. */
export function dataMessage(publisherId: string | number, frame: Partial<Frame>, values: Record<string, unknown> = {}) {
  const fields = Object.entries(values).map(([name, value], index) => ({
    name,
    index,
    value: typeof value === "number" ? { value: { type: "Double", value } } : value,
  }));
  return { type: "data", publisherId, frames: [{ kind: "keyframe", writerId: 1, fields, ...frame }] } as NetworkMessage;
}

/** A server with one connection over a scripted transport, on fake time. */
export function openPubSub(transport = new ScriptedTransport(), options = {}) {
  const time = new Simulation(), server = new Server({ loop: time.loop });
  const part = server.use(pubSub({ transports: [transport] }));
  const settings = { url: "test://me:secret@far", profileUri: transport.profileUri, publisherId: "p1", ...options };
  return { time, server, nodes: server.nodes, part, transport, settings, connection: part.addConnection(settings) };
}
