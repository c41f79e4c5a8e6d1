// Serves one text over HTTP/1.1 (RFC 9112), on the loop. The runtime's own server cannot bound its connections.
import type { Job, Loop } from "../loop/loop.ts";
import { type Address, CLOSED, type Listener, type Socket } from "../loop/network.ts";

/** The one thing that a server has. */
export interface TextResource {
  readonly path: string;
  readonly contentType: string;
  /** Makes the text, and calls `done` from the loop. Requests that come meanwhile share it. */
  produce(done: (text: string) => void): void;
}

interface Exchange {
  readonly socket: Socket;
  readonly deadline: Job;
  stage: "reading" | "waiting" | "writing";
  request: string;
  /** What is still to be sent. */
  output: Uint8Array[];
}

const MAX_CONNECTIONS = 16;
const MAX_REQUEST_BYTES = 8192;
/** The life of a connection, from its start to the last byte of its answer. */
const TIMEOUT_MS = 15_000;
const PLAIN = "text/plain; charset=utf-8";

const encoder = new TextEncoder();

/** Answers GET and HEAD, one request a connection. Its time and memory are bounded, whatever its clients do. */
export class HttpTextServer {
  readonly #loop: Loop;
  readonly #resource: TextResource;
  readonly #listener: Listener;
  /** Oldest first. */
  readonly #exchanges: Set<Exchange> = new Set();
  readonly #chunk: Uint8Array = new Uint8Array(MAX_REQUEST_BYTES);
  #isProducing: boolean = false;

  /** Listens at once, or throws. */
  constructor(loop: Loop, address: Address, resource: TextResource) {
    this.#loop = loop;
    this.#resource = resource;
    this.#listener = loop.network.listen(address, (socket) => this.#accept(socket));
  }

  /** Where it listens, with the real port. */
  get address(): Address {
    return this.#listener.address;
  }

  close(): void {
    this.#listener.close();
    for (const exchange of this.#exchanges) this.#end(exchange);
  }

  #accept(socket: Socket): void {
    const deadline = this.#loop.after(TIMEOUT_MS, () => this.#end(exchange));
    const exchange: Exchange = { socket, deadline, stage: "reading", request: "", output: [] };
    socket.onReady = (): void => exchange.stage === "writing" ? this.#write(exchange) : this.#read(exchange);
    this.#exchanges.add(exchange);
    if (this.#exchanges.size <= MAX_CONNECTIONS) return;
    // The host with the most connections loses its oldest, and first one on which it is the client that is slow.
    const byHost = Map.groupBy(this.#exchanges, ({ socket }) => socket.peer.host);
    const most = [...byHost.values()].reduce((most, each) => each.length > most.length ? each : most);
    this.#end(most.find((each) => each.stage !== "waiting" && each !== exchange) ?? most[0]);
  }

  #read(exchange: Exchange): void {
    const count = exchange.socket.read(this.#chunk, 0, this.#chunk.length);
    if (count === CLOSED || exchange.stage !== "reading") return this.#end(exchange);
    exchange.request += String.fromCharCode(...this.#chunk.subarray(0, count));
    if (exchange.request.length > MAX_REQUEST_BYTES) {
      return this.#refuse(exchange, "431 Request Header Fields Too Large");
    }
    if (!/\n\r?\n/.test(exchange.request)) return;
    const [, method, path] = /^([A-Z]+) (?:http:\/\/[^/ ]+)?(\/[^ ?]*)\S* HTTP\/1\.\d\r?\n/.exec(exchange.request) ??
      [];
    if (method === undefined) return this.#refuse(exchange, "400 Bad Request");
    if (path !== this.#resource.path) return this.#refuse(exchange, "404 Not Found");
    if (method !== "GET" && method !== "HEAD") return this.#refuse(exchange, "405 Method Not Allowed");
    exchange.stage = "waiting";
    exchange.socket.want(false, false);
    if (this.#isProducing) return;
    this.#isProducing = true;
    this.#resource.produce((text) => this.#answerWaiting(text));
  }

  #answerWaiting(text: string): void {
    this.#isProducing = false;
    const body = encoder.encode(text);
    for (const exchange of this.#exchanges) {
      if (exchange.stage === "waiting") this.#answer(exchange, "200 OK", this.#resource.contentType, body);
    }
  }

  #refuse(exchange: Exchange, status: string): void {
    this.#answer(exchange, status, PLAIN, encoder.encode(`${status}. There is only GET ${this.#resource.path}\n`));
  }

  #answer(exchange: Exchange, status: string, contentType: string, body: Uint8Array): void {
    const head = [
      `HTTP/1.1 ${status}`,
      `Content-Type: ${contentType}`,
      `Content-Length: ${body.length}`,
      "Allow: GET, HEAD",
      "X-Content-Type-Options: nosniff",
      "Connection: close",
    ];
    exchange.output = [encoder.encode(`${head.join("\r\n")}\r\n\r\n`)];
    if (!exchange.request.startsWith("HEAD ")) exchange.output.push(body);
    exchange.stage = "writing";
    exchange.socket.want(false, true);
  }

  #write(exchange: Exchange): void {
    const { socket, output } = exchange;
    while (output.length > 0) {
      const count = socket.write(output[0], 0, output[0].length);
      if (count === CLOSED) break;
      if (count < output[0].length) return void (output[0] = output[0].subarray(count));
      output.shift();
    }
    this.#end(exchange);
  }

  #end(exchange: Exchange): void {
    exchange.deadline.stop();
    exchange.socket.close();
    this.#exchanges.delete(exchange);
  }
}
