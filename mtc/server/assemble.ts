import { withinMs } from "../../hal/loop/timeout.ts";
import { isLoopback } from "../../hal/net/address.ts";
import { namespaceMetadata } from "../../opcua/parts/modelling/namespaces.ts";
import { roleAccessControl } from "../../opcua/server/access_control.ts";
import type { ServerOptions } from "../../opcua/server/options.ts";
import { Server } from "../../opcua/server/server.ts";
import { loadBoard } from "../device/boards/load.ts";
import type { Configuration } from "../config/configuration.ts";
import type { Board } from "../device/device.ts";
import { hostSources } from "../device/host/host.ts";
import { Line } from "../device/line/line.ts";
import { loadPersistence } from "../device/line/persistent_state.ts";
import { addModel } from "./model/model.ts";
import { withOwnRoom } from "../config/limits.ts";
import { withImpliedRoles } from "../config/roles.ts";
import { loadSecurity } from "./security.ts";
import { StateFolder } from "../base/state_folder.ts";
import { COMMIT, VERSION } from "../base/version.ts";
import type { Part, PartContext, Product } from "./part.ts";
import { PARTS } from "./parts/table.ts";
import { StateWatch } from "./state_watch.ts";

/** How long the start waits for the parts of the host. A mount that hangs must not keep the PLC from the watchdog. */
const HOST_SEARCH_MS = 1000;

/** Something that was started, and how to stop it. */
export type Undo = readonly [what: string, stop: () => void | Promise<void>];

/** Builds the product, up to but not including listening. What it starts is added to `undo`, even if it then fails. */
export async function assemble(context: PartContext, undo: Undo[]): Promise<Product> {
  const { config, state, loop } = context;
  const board = await loadBoard(config.board, context.files);
  const stateWatch = new StateWatch(state, loop);
  await stateWatch.takeLock();
  undo.push(["the lock", () => stateWatch.close()]);

  const security = await loadSecurity(context);

  const runtimePath = context.env("RUNTIME_DIRECTORY")?.split(":")[0];
  const spare = runtimePath ? new StateFolder(context.files, runtimePath) : undefined;
  const persistence = await loadPersistence(state, loop, board.simulated, spare);
  const sources = await hostSources(board, loop, config.host);
  const line = await Line.open({
    board,
    loop,
    persistence,
    sources,
    skipsWaitForSources: true,
    names: config.names,
    keepsTrying: true,
  });
  undo.push(["the device", () => line.close()]);
  stateWatch.showIn(Line.coreOf(line).variables);

  const parts = new Map<string, Part>();
  for (const { name, load } of PARTS.filter(({ enabled }) => enabled(context))) {
    const part = await (await load()).createPart(context);
    parts.set(name, part);
    undo.push([`the ${name} part`, () => part.stop?.()]);
  }

  const server = new Server(serverOptions(context, board, security.applicationUri));
  server.use(namespaceMetadata);
  const secured = security.apply(server);
  undo.push(["security", () => secured.flush()]);
  undo.push(["the server", () => server.runShutdown()]);
  const product: Product = { server, secured, line, board, model: addModel(server, line, config.alarms), parts };
  for (const part of parts.values()) await part.start(product);
  // A client that finds no node for one of its tags may never ask again.
  await withinMs(HOST_SEARCH_MS, Line.coreOf(line).openingSources).catch((): void => {});
  return product;
}

/** The role of a client that does not log in. Only a simulation that no other machine can reach is open to all. */
export function anonymousRole({ anonymous, listen }: Configuration, board: Board): string {
  return anonymous ?? (board.simulated && isLoopback(listen.host) ? "admin" : "observer");
}

function serverOptions({ config, loop }: PartContext, board: Board, uri: string): ServerOptions {
  return {
    loop,
    ...config.listen,
    limits: withOwnRoom(config.limits),
    shutdownDelayMs: config.shutdownDelayMs,
    anonymousRoles: withImpliedRoles([anonymousRole(config, board)]),
    priorityRoles: ["watchdog", "admin"],
    accessControl: (user, access) => roleAccessControl({ ...user, roles: withImpliedRoles(user.roles) }, access),
    application: { name: "mtcua", uri, manufacturer: "mtcua", version: VERSION, buildNumber: COMMIT },
  };
}
