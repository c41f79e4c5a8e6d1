import type { Files } from "../../../../hal/files/files.ts";
import { silentLogger } from "../../../../hal/loop/logger.ts";
import { systemLoop } from "../../../../hal/system.ts";
import { DI_URI } from "../../../../opcua/nodes/packs/pack.ts";
import { exportNodeSet } from "../../../../opcua/parts/nodeset/mod.ts";
import type { Limits } from "../../../../opcua/server/limits.ts";
import { Server } from "../../../../opcua/server/server.ts";
import { parseExpandedNodeId } from "../../../../opcua/types/node_id.ts";
import { checkAlarmTable } from "../../../config/alarm_checks.ts";
import type { Configuration } from "../../../config/configuration.ts";
import { withOwnRoom } from "../../../config/limits.ts";
import type { VariableDefinition } from "../../../device/definition.ts";
import type { Board } from "../../../device/device.ts";
import { Line } from "../../../device/line/line.ts";
import { volatilePersistence } from "../../../device/line/persistent_state.ts";
import { simBoard } from "../../../device/simulator/sim_board.ts";
import { DI_NAMESPACE, MTC_URI, mtcId } from "../../../config/node_ids.ts";
import { addModel } from "../../model/model.ts";
import { VERSION } from "../../../base/version.ts";
import { findNodeVariable } from "../alarms/node_alarms.ts";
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

/**
 * Imports NodeSet2 files beside the device's model, only to see that this works, and returns those of their variables
 * that `[alarms]` names. A mistake in a model is a `UsageError`, and one in `[alarms]` a `SchemaError`.
 */
export async function tryModels(
  files: Files,
  { nodeset, limits, alarms }: Configuration,
): Promise<VariableDefinition[]> {
  const sources = await readSources(files, nodeset);
  return await withModel(simBoard("sim")!, withOwnRoom(limits), async (server) => {
    await importModels(server, sources);
    return alarms.filter(({ kind, name }) => kind === "node" && !isAddedByParts(name)).map((each) => {
      const { row, table } = findNodeVariable(server, each);
      checkAlarmTable(table, row);
      return row;
    });
  });
}

/** Whether a NodeId is in a namespace that has more nodes in the running product than in the bare model. */
function isAddedByParts(id: string): boolean {
  const { namespaceUri, namespace } = parseExpandedNodeId(id);
  return namespaceUri === undefined ? [0, 1, DI_NAMESPACE].includes(namespace) : namespaceUri === DI_URI;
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
