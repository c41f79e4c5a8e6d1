// The two ways in which a page can take the feed.
import { type Feed, MAX_VIEWERS, type Viewer } from "./feed.ts";

/** Why a further page is refused. */
export const TOO_MANY_PAGES = `${MAX_VIEWERS} pages are open already`;
/** Close codes from the range that RFC 6455 leaves to applications. */
const UNWANTED_MESSAGE = 4000, NO_ROOM = 4001;
/** A browser that has not answered a ping for this long has gone. */
const IDLE_TIMEOUT_S = 10;

/** The feed as server-sent events. */
export function eventStream(feed: Feed): ReadableStream<Uint8Array> {
  let viewer: Viewer;
  return new ReadableStream({
    start: (stream): void =>
      feed.add(
        viewer = {
          get isBehind(): boolean {
            return stream.desiredSize! <= 0;
          },
          send: (json) => stream.enqueue(new TextEncoder().encode(`data: ${json}\n\n`)),
          close: () => stream.close(),
        },
      ),
    cancel: (): void => feed.remove(viewer),
  });
}

/**
 * The feed over a WebSocket, which is what the page uses. A browser has six HTTP connections to a server for all its
 * tabs, and six streams of events would leave none for anything else.
 */
export function webSocket(feed: Feed, request: Request): Response {
  const { socket, response } = Deno.upgradeWebSocket(request, { idleTimeout: IDLE_TIMEOUT_S });
  const viewer: Viewer = {
    get isBehind(): boolean {
      return socket.readyState !== WebSocket.OPEN || socket.bufferedAmount > 0;
    },
    send: (json) => socket.send(json),
    close: () => socket.close(),
  };
  // A page cannot read the status of a refused upgrade, but it can read why a socket was closed.
  socket.onopen = (): void => feed.isFull ? socket.close(NO_ROOM, TOO_MANY_PAGES) : feed.add(viewer);
  socket.onmessage = (): void => socket.close(UNWANTED_MESSAGE, "This socket only sends");
  socket.onclose = socket.onerror = (): void => feed.remove(viewer);
  return response;
}
