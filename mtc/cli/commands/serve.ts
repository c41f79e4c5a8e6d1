import { stderrLogger } from "../../../hal/system.ts";
import { LOG_LEVELS } from "../../../hal/loop/stream_logger.ts";
import { ANONYMOUS_CHOICES, type Configuration, parseListen } from "../../config/configuration.ts";
import { parseMetricsAddress } from "../../config/metrics.ts";
import { keepServing } from "../../server/keep_serving.ts";
import { withinMs } from "../../../hal/loop/timeout.ts";
import { type Command, defineCommand, type Invocation, oneOf, STATE_FLAGS, wholeNumber } from "../command.ts";

/** A log that nobody reads must not keep the program from ending. */
const LOG_FLUSH_MS = 2000;

const FLAGS = {
  config: STATE_FLAGS.config,
  board: { value: "NAME|FILE", help: "sim (the default), another simulated board, linux, or a board file" },
  listen: { value: "HOST:PORT", help: "Where to listen (default: 127.0.0.1:4840)", parse: parseListen },
  state: STATE_FLAGS.state,
  anonymous: {
    value: "ROLE|none",
    help: "The role of clients that don't log in (default: admin for a simulated board on loopback, else observer)",
    parse: oneOf(ANONYMOUS_CHOICES),
  },
  nodeset: { value: "FILE", help: "A NodeSet2 model to import", multiple: true },
  panel: { value: "PORT", help: "Serve the front panel on this port of 127.0.0.1", parse: wholeNumber(0, 65535) },
  metrics: { value: "HOST:PORT", help: "Serve metrics for Prometheus at this address", parse: parseMetricsAddress },
  logLevel: { value: "LEVEL", help: "debug, info (the default), warn or error", parse: oneOf(LOG_LEVELS) },
} as const;

/** `mtcua serve`. */
export const command: Command = defineCommand({
  flags: FLAGS,
  details: "A flag wins over the configuration file. SIGINT or SIGTERM shuts the server down in order.",
  examples: ["serve --panel 4880", "serve --board linux --listen 0.0.0.0:4840"],
  async run(host: Invocation<typeof FLAGS>): Promise<number> {
    const stop = host.stopSignal();
    const { flags, files, env, runSelf, out } = host;
    const log = stderrLogger(flags.logLevel);
    const withFlags = (config: Configuration): Configuration => ({
      ...config,
      board: flags.board ?? config.board,
      listen: flags.listen ?? config.listen,
      anonymous: flags.anonymous ?? config.anonymous,
      nodeset: flags.nodeset.length > 0 ? flags.nodeset : config.nodeset,
      panel: flags.panel ?? config.panel,
      metrics: flags.metrics ?? config.metrics,
      logLevel: flags.logLevel ?? config.logLevel,
    });
    const serve = (): Promise<number> =>
      keepServing({ flags, withFlags, log, files, env, runSelf, print: (line) => out.line(line) }, stop);
    try {
      return await (env("MTCUA_BOOT") ? (await import("./serve_guard.ts")).serveForBootStage(host, serve) : serve());
    } finally {
      await withinMs(LOG_FLUSH_MS, log.flush()).catch((): void => {});
    }
  },
});
