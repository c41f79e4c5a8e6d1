import { messageOf } from "../../../../hal/loop/logger.ts";
import * as s from "../../../base/toml/schema.ts";
import { ASSETS } from "./assets.ts";
import { type Feed, MAX_VIEWERS } from "./feed.ts";
import type { Action, Instruments, Trends } from "./view.ts";

const OWN_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/i;
const LONGEST_ACTION_BYTES = 512;
const LONGEST_TREND_MINUTES = 7 * 24 * 60;
const MAX_TREND_REQUESTS = MAX_VIEWERS;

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
  key: { key: s.integer(0, 127), down: s.boolean() },
  led: { led: s.integer(0, 127), state: s.integer(0, 3) },
  userLed: { lit: s.boolean() },
  sensor: { name: s.text(), value: s.optional(s.number()) },
  fault: { fault: s.text() },
});

/** Answers the page's requests, and nobody else's. */
export class Routes {
  readonly #instruments: Instruments;
  readonly #feed: Feed;
  #trendRequests: number = 0;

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

    const method = url.pathname === "/simulator" ? "POST" : "GET";
    if (request.method !== method) return reply(405, `Use ${method}`, "text/plain", { allow: method });
    if (url.pathname === "/simulator") return await this.#act(request);
    if (url.pathname === "/trends") return await this.#trends(Number(url.searchParams.get("minutes")));
    if (url.pathname === "/events") {
      const events = this.#feed.open();
      return events ? reply(200, events, "text/event-stream") : reply(503, `${MAX_VIEWERS} pages are open already`);
    }
    const asset = ASSETS.get(url.pathname);
    return asset ? reply(200, asset.text, asset.type) : reply(404, "There is no such page");
  }

  async #trends(minutes: number): Promise<Response> {
    if (!(minutes >= 1 && minutes <= LONGEST_TREND_MINUTES)) {
      return reply(400, `minutes must be from 1 to ${LONGEST_TREND_MINUTES}`);
    }
    if (this.#trendRequests >= MAX_TREND_REQUESTS) return reply(503, "The history is busy");
    this.#trendRequests++;
    try {
      const trends: Trends = await this.#instruments.trends(minutes);
      return reply(200, JSON.stringify(trends), "application/json");
    } finally {
      this.#trendRequests--;
    }
  }

  async #act(request: Request): Promise<Response> {
    if (!this.#instruments.act) return reply(403, "On real hardware the panel only shows");
    if (!(Number(request.headers.get("content-length") ?? NaN) <= LONGEST_ACTION_BYTES)) {
      return reply(413, `An action needs a Content-Length of at most ${LONGEST_ACTION_BYTES}`);
    }
    try {
      await this.#instruments.act(actionSchema(await request.json(), { keys: [], folder: "." }));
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
