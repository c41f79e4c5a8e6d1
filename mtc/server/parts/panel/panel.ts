import { messageOf } from "../../../../hal/loop/logger.ts";
import type { Loop } from "../../../../hal/loop/loop.ts";
import { listenError } from "../../../../hal/net/address.ts";
import { reasonOf } from "../../../../hal/loop/os_error.ts";
import { Feed } from "./feed.ts";
import { Routes } from "./routes.ts";
import type { Instruments } from "./view.ts";

const HOST = "127.0.0.1";

/** A front panel that is being served. */
export interface Panel {
  readonly url: string;
  close(): Promise<void>;
}

/** Serves the front panel on loopback. It runs on the runtime's event loop, between the iterations of ours. */
export function servePanel(loop: Loop, instruments: Instruments, port: number): Panel {
  const feed = new Feed(loop, instruments);
  const routes = new Routes(instruments, feed);
  const closing = new AbortController();
  const onError = (error: unknown): Response => {
    loop.log.warn(`The front panel failed to answer: ${messageOf(error)}`);
    return new Response(null, { status: 500 });
  };
  try {
    const options = { hostname: HOST, port, signal: closing.signal, onError, onListen: (): void => {} };
    const server = Deno.serve(options, (request) => routes.answer(request));
    const close = (): Promise<void> => {
      feed.close();
      closing.abort();
      return server.finished;
    };
    return { url: `http://${HOST}:${server.addr.port}/`, close };
  } catch (error) {
    throw new Error(`${listenError({ host: HOST, port }, reasonOf(error)).message}; give another --panel`);
  }
}
