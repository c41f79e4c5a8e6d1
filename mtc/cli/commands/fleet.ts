import type { Logger } from "../../../hal/loop/logger.ts";
import { parseLinkUrl } from "../../../hal/net/link_url.ts";
import { systemLoop } from "../../../hal/system.ts";
import { Connection, type ConnectionOptions } from "../../../opcua/parts/pubsub/connection.ts";
import { DEFAULT_PREFIX } from "../../../opcua/parts/pubsub/limits.ts";
import { checkPrefix } from "../../../opcua/parts/pubsub/topics.ts";
import { findTransport } from "../../../opcua/parts/pubsub/transport.ts";
import { Fleet } from "../../fleet/fleet.ts";
import { jsonView, printFleet, printList, rowsView, screenView, type View } from "../../fleet/views.ts";
import { readTls } from "../../server/parts/pubsub/credentials.ts";
import { BROKER_SCHEMES, HEALTH, PANEL_GROUP } from "../../config/pubsub.ts";
import { UsageError } from "../../base/usage_error.ts";
import { parseDuration } from "../client/time.ts";
import { type Command, defineCommand, type Invocation } from "../command.ts";
import { readSecret } from "../secret.ts";

const REFRESH_MS = 250;
/** Nothing is shown between two refreshes, so messages may wait a part of that time. */
const BATCH_MS = 100;
/** The retained messages have all come when none has for this long. */
const SETTLE_MS = 1000;
/** Twice the usual time between key frames. */
const ONCE_MS = 10_000;
const REMARK_MS = 60_000;

const FLAGS = {
  broker: { value: "URL", required: true, parse: parseBroker, help: "mqtt://HOST[:PORT], or mqtts:// for TLS" },
  once: { help: "Print the table once, when every panel that is online has reported" },
  list: { help: "Like --once, but print a list of the panels for --panels" },
  for: { value: "DURATION", parse: parseDuration, help: "Stop after this long, such as 30s (with --once: 10s)" },
  json: { help: "Print a line of JSON for each panel" },
  topicPrefix: { value: "PREFIX", default: DEFAULT_PREFIX, parse: checkPrefix, help: "The panels' topic_prefix" },
  user: { value: "NAME", help: "Log in; the password is $MTCUA_PASSWORD, or asked for, or read from standard input" },
  caFile: { value: "FILE", help: "The authority that issued the broker's certificate (default: the public ones)" },
  certificateFile: { value: "FILE", help: "A certificate to log in with" },
  keyFile: { value: "FILE", help: "Its private key" },
} as const;

type Run = Invocation<typeof FLAGS>;

/** `mtcua fleet`. */
export const command: Command = defineCommand({
  flags: FLAGS,
  details: "On a terminal it is a live table; otherwise a panel's line is printed whenever it changes.\n" +
    "It runs until Ctrl-C, and through a restart of the broker.",
  examples: [
    "fleet --broker mqtt://broker.plant",
    "fleet --broker mqtt://broker.plant --list > panels.txt",
    "fleet --broker mqtts://broker.plant --ca-file ca.pem --once --json",
  ],
  async run(run: Run): Promise<void> {
    if (run.flags.list && run.flags.json) throw new UsageError("Give --list or --json, not both");
    const options = await connectionOptions(run), remarks = new Remarks(run);
    const loop = systemLoop(remarks);
    const transport = findTransport(options);
    // The retained metadata of a large fleet is too much to take at once, so `Fleet` asks for it in batches.
    const liveFilters = [`${options.topicPrefix}/+/metadata/+/${PANEL_GROUP}/${HEALTH}`];
    const open: typeof transport.open = (link) => transport.open({ ...link, batchMs: BATCH_MS, liveFilters });
    const connection = new Connection(loop, { ...transport, open }, options);
    try {
      await watch(run, connection, remarks);
    } finally {
      await connection.close();
      loop.network.close();
    }
  },
});

async function watch(run: Run, connection: Connection, remarks: Remarks): Promise<void> {
  const { loop, sender } = connection, { once, list, json } = run.flags;
  const forMs = run.flags.for ?? (once || list ? ONCE_MS : undefined);
  const fleet = new Fleet(connection), done = new AbortController();
  const view = chooseView(run, fleet, sender.url);
  let openedMs: number | undefined;
  connection.onOpen.add(() => {
    if (openedMs !== undefined) remarks.warn(`Connected to ${sender.url} again`);
    openedMs = loop.nowMs;
    remarks.isShown = true;
  });
  const isComplete = (): boolean =>
    loop.nowMs - Math.max(openedMs!, fleet.lastRetainedMs) >= SETTLE_MS &&
    fleet.panels.every(({ presence, hasKeyFrame }) => presence !== "online" || hasKeyFrame);
  loop.every(REFRESH_MS, () => {
    if (openedMs === undefined) return sender.state === "Error" ? done.abort() : undefined;
    if (view) view(remarks.latest);
    else if (isComplete()) done.abort();
  });
  if (forMs !== undefined) loop.after(forMs, () => done.abort());
  await loop.run(AbortSignal.any([run.stopSignal(), run.out.closed, done.signal]));
  if (openedMs === undefined && !done.signal.aborted) return;
  if (openedMs === undefined) {
    throw new Error(`Cannot reach ${sender.url}: ${sender.failure ?? "it does not answer"}`);
  }
  if (view) view(remarks.latest);
  else if (list) printList(fleet, run.out);
  else printFleet(fleet, run.out, json);
}

function chooseView(run: Run, fleet: Fleet, broker: string): View | undefined {
  if (run.flags.once || run.flags.list) return undefined;
  if (isFullScreen(run)) return screenView(fleet, run.out, broker);
  return run.flags.json ? jsonView(fleet, run.out) : rowsView(fleet, run.out);
}

function isFullScreen({ flags, out }: Run): boolean {
  return out.isTerminal && !flags.once && !flags.list && !flags.json;
}

async function connectionOptions(run: Run): Promise<ConnectionOptions> {
  const { broker: url, topicPrefix, caFile, certificateFile, keyFile } = run.flags;
  const parts = parseLinkUrl(url, BROKER_SCHEMES), user = run.flags.user ?? parts.user;
  if ((caFile ?? certificateFile ?? keyFile) !== undefined && parts.scheme !== "mqtts") {
    throw new UsageError("Certificates need a --broker that starts with mqtts://");
  }
  if (!certificateFile !== !keyFile) throw new UsageError("--certificate-file and --key-file go together");
  const tls = await readTls(run.files, run.flags);
  const password = user && (parts.password ?? (run.env("MTCUA_PASSWORD") || await readSecret(run, "Password: ")));
  return { url, topicPrefix, user, password: password || undefined, tls };
}

function parseBroker(text: string): string {
  parseLinkUrl(text, BROKER_SCHEMES);
  return text;
}

/** The connection's warnings: a line of the screen for a while, or lines on standard error. */
class Remarks implements Logger {
  /** Until the first connection a failure ends the command, with a message of its own. */
  isShown: boolean = false;
  readonly #run: Run;
  #text: string = "";
  #untilMs: number = 0;

  constructor(run: Run) {
    this.#run = run;
  }

  get latest(): string {
    return performance.now() < this.#untilMs ? this.#text : "";
  }

  debug(): void {}

  info(): void {}

  warn(message: string): void {
    if (this.isShown) this.error(message);
  }

  error(message: string): void {
    [this.#text, this.#untilMs] = [message, performance.now() + REMARK_MS];
    if (!isFullScreen(this.#run)) this.#run.err.line(message);
  }
}
