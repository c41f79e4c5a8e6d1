import type { Files } from "../../../../hal/files/files.ts";
import { silentLogger } from "../../../../hal/loop/logger.ts";
import { systemLoop } from "../../../../hal/system.ts";
import { exportNodeSet } from "../../../../opcua/parts/nodeset/mod.ts";
import type { Limits } from "../../../../opcua/server/limits.ts";
import { Server } from "../../../../opcua/server/server.ts";
import type { Configuration } from "../../../config/configuration.ts";
import { withOwnRoom } from "../../../config/limits.ts";
import type { Board } from "../../../device/device.ts";
import { Line } from "../../../device/line/line.ts";
import { volatilePersistence } from "../../../device/line/persistent_state.ts";
import { simBoard } from "../../../device/simulator/sim_board.ts";
import { MTC_URI, mtcId } from "../../../config/node_ids.ts";
import { addModel } from "../../model/model.ts";
import { VERSION } from "../../../base/version.ts";
import { importModels } from "./import_part.ts";
import { readSources } from "./sources.ts";

/** The device's model as a NodeSet2 file. */
export function deviceNodeSet(board: Board, { simulator }: { simulator: boolean }): Promise<string> {
  return withModel(board, {}, (server) => {
    if (!simulator) server.nodes.delete(mtcId("Simulator"));
    // What a simulated device measures is no part of the model.
    const { store } = server.use((host) => host);
    for (const node of store.slots) if (store.sources[node]) store.setValue(node, { type: "Null", value: null });
    server.runShutdown();
    return exportNodeSet(server, { namespaceUris: [MTC_URI], version: VERSION });
  });
}

/** Imports NodeSet2 files beside the device's model, only to see that this works. A mistake is a `UsageError`. */
export async function tryModels(files: Files, { nodeset, limits }: Configuration): Promise<void> {
  const sources = await readSources(files, nodeset);
  await withModel(simBoard("sim")!, withOwnRoom(limits), (server) => importModels(server, sources));
}

/** Builds the model on a simulated board, with no port and no state folder. */
async function withModel<T>(board: Board, limits: Partial<Limits>, work: (server: Server) => Promise<T>): Promise<T> {
  const loop = systemLoop(silentLogger);
  const halt = new AbortController();
  const running = loop.run(halt.signal);
  const line = await Line.open({ board, loop, persistence: volatilePersistence() });
  try {
    const server = new Server({ loop, limits });
    addModel(server, line);
    return await work(server);
  } finally {
    await line.close();
    halt.abort();
    await running;
    loop.network.close();
  }
}
