import { memoryBudget } from "../../opcua/server/limits.ts";
import { FULL_VERSION } from "../base/version.ts";
import { anonymousRole } from "./assemble.ts";
import type { PartContext, Product } from "./part.ts";

const MIB = 1024 * 1024;

/** Logs what is running, and within what bounds. */
export function announceStart(
  { log, config, configPath, dropInPaths, state }: PartContext,
  { server, board }: Product,
): void {
  const { limits } = server;
  const role = anonymousRole(config, board);
  log.info(`mtcua ${FULL_VERSION} on board ${board.name}: ${board.description}`);
  const paths = [...configPath ? [configPath] : [], ...dropInPaths].join(", ");
  log.info(`State in ${state.path}; ${paths ? `configuration from ${paths}` : "no configuration file"}`);
  log.info(`Anonymous clients ${role === "none" ? "are refused" : `have the role ${role}`}`);
  log.info(
    `Capacity: ${limits.maxConnections} connections, ${limits.maxSessions} sessions, ` +
      `${limits.maxSubscriptions} subscriptions, ${limits.maxMonitoredItems} monitored items, ` +
      `${limits.maxNodes} nodes (${server.pools().nodes.used} in use)`,
  );
  log.info(
    `Memory budget: ${Math.ceil(memoryBudget(limits) / MIB)} MiB beyond the runtime's own, with every pool full`,
  );
}
