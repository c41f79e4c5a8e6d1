import { messageOf } from "../../../../hal/loop/logger.ts";
import * as s from "../../../base/toml/schema.ts";
import { ASSETS } from "./assets.ts";
import { type Feed, MAX_VIEWERS } from "./feed.ts";
import type { Acknowledgement, Action, Instruments } from "./view.ts";
import { eventStream, TOO_MANY_PAGES, webSocket } from "./viewers.ts";

const OWN_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/i;
const LONGEST_ACTION_BYTES = 512;
const LONGEST_ACKNOWLEDGEMENT_BYTES = 64 * 1024;
const LONGEST_COMMENT = 200;
const LONGEST_TREND_MINUTES = 366 * 24 * 60;
/** Each page may ask for its trends and its log at once. */
const MAX_HISTORY_REQUESTS = 2 * MAX_VIEWERS;
const POSTED = ["/simulator", "/acknowledge"];

const HEADERS = {
  "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
    "require-trusted-types-for 'script'; trusted-types 'none'",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  // Without no-transform the runtime would compress the events, and hold them back.
  "cache-control": "no-store, no-transform",
} as const;

const actionSchema: s.Schema<Action> = s.tagged("do", {
  key: { key: s.integer(0, 127), down: s.boolean(), holdMs: s.optional(s.integer(1, 60_000)) },
  led: { led: s.integer(0, 127), state: s.integer(0, 3) },
  stepLed: { led: s.integer(0, 127) },
  userLed: { lit: s.boolean() },
  sensor: { name: s.text(), value: s.optional(s.number()) },
  fault: { fault: s.text() },
});

const acknowledgementSchema: s.Schema<Acknowledgement> = s.table({
  names: s.list(s.text()),
  comment: s.optional(s.convert(s.text(), (text: string): string => {
    if (text.length <= LONGEST_COMMENT) return text;
    throw new Error(`has more than ${LONGEST_COMMENT} characters`);
  })),
});

/** Answers the page's requests, and nobody else's. */
export class Routes {
  readonly #instruments: Instruments;
  readonly #feed: Feed;
  #historyRequests: number = 0;

  constructor(instruments: Instruments, feed: Feed) {
    this.#instruments = instruments;
    this.#feed = feed;
  }

  async answer(request: Request): Promise<Response> {
    // Another site can point a name of its own at 127.0.0.1, but the browser still sends that name.
    const host = request.headers.get("host") ?? "";
    const url = OWN_HOST.test(host) && URL.parse(request.url);
    if (!url) return reply(403, "The panel answers only at 127.0.0.1 or localhost");
    if (isFromElsewhere(request, host, url.pathname)) return reply(403, "The panel answers only its own page");

    const method = POSTED.includes(url.pathname) ? "POST" : "GET";
    if (request.method !== method) return reply(405, `Use ${method}`, "text/plain", { allow: method });
    if (url.pathname === "/simulator") return await this.#act(request);
    if (url.pathname === "/acknowledge") return await this.#acknowledge(request);
    if (url.pathname === "/trends") return await this.#trends(Number(url.searchParams.get("minutes")));
    if (url.pathname === "/log") return await this.#fromHistory(() => this.#instruments.log());
    if (url.pathname === "/events") return this.#events(request);
    const asset = ASSETS.get(url.pathname);
    return asset ? reply(200, asset.text, asset.type) : reply(404, "There is no such page");
  }

  #events(request: Request): Response {
    if (request.headers.get("upgrade")?.toLowerCase() === "websocket") return webSocket(this.#feed, request);
    return this.#feed.isFull ? reply(503, TOO_MANY_PAGES) : reply(200, eventStream(this.#feed), "text/event-stream");
  }

  async #trends(minutes: number): Promise<Response> {
    if (!(minutes >= 1 && minutes <= LONGEST_TREND_MINUTES)) {
      return reply(400, `minutes must be from 1 to ${LONGEST_TREND_MINUTES}`);
    }
    return await this.#fromHistory(() => this.#instruments.trends(minutes));
  }

  async #fromHistory(read: () => Promise<unknown>): Promise<Response> {
    if (this.#historyRequests >= MAX_HISTORY_REQUESTS) return reply(503, "The history is busy");
    this.#historyRequests++;
    try {
      return reply(200, JSON.stringify(await read()), "application/json");
    } finally {
      this.#historyRequests--;
    }
  }

  async #act(request: Request): Promise<Response> {
    const { act } = this.#instruments;
    if (!act) return reply(403, "On real hardware the panel only shows");
    return await this.#change(request, LONGEST_ACTION_BYTES, actionSchema, act);
  }

  async #acknowledge(request: Request): Promise<Response> {
    const { acknowledge } = this.#instruments;
    if (!acknowledge) return reply(403, "On real hardware the panel acknowledges only with panel_acknowledge = true");
    return await this.#change(request, LONGEST_ACKNOWLEDGEMENT_BYTES, acknowledgementSchema, acknowledge);
  }

  async #change<T>(
    request: Request,
    maxBytes: number,
    schema: s.Schema<T>,
    apply: (body: T) => unknown,
  ): Promise<Response> {
    if (!(Number(request.headers.get("content-length") ?? NaN) <= maxBytes)) {
      return reply(413, `An action needs a Content-Length of at most ${maxBytes}`);
    }
    try {
      await apply(schema(await request.json(), { keys: [], folder: "." }));
      return reply(204, null);
    } catch (error) {
      return reply(
        400,
        error instanceof s.SchemaError ? `${error.keys.join(".")}: ${error.message}` : messageOf(error),
      );
    } finally {
      this.#feed.sendSoon();
    }
  }
}

/** A link from anywhere may open the page itself. All else must come from the page, and a change must prove it. */
function isFromElsewhere({ method, headers }: Request, host: string, path: string): boolean {
  const origin = headers.get("origin");
  if (origin !== null || method !== "GET") return origin?.toLowerCase() !== `http://${host.toLowerCase()}`;
  return path !== "/" && !["same-origin", "none"].includes(headers.get("sec-fetch-site") ?? "none");
}

function reply(status: number, body: BodyInit | null, type: string = "text/plain", more: HeadersInit = {}): Response {
  return new Response(body, { status, headers: { ...HEADERS, ...more, "content-type": `${type}; charset=utf-8` } });
}
