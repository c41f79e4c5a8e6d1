import { silentLogger } from "../../../../hal/loop/logger.ts";
import { systemLoop } from "../../../../hal/system.ts";
import { exportNodeSet } from "../../../../opcua/parts/nodeset/mod.ts";
import { Server } from "../../../../opcua/server/server.ts";
import type { Board } from "../../../device/device.ts";
import { Line } from "../../../device/line/line.ts";
import { volatileMemories } from "../../../device/line/persistent_state.ts";
import { MTC_URI, mtcId } from "../../../config/node_ids.ts";
import { addModel } from "../../model/model.ts";
import { VERSION } from "../../../base/version.ts";

/** The device's model as a NodeSet2 file. It is built on a simulated board, with no port and no state folder. */
export async function deviceNodeSet(board: Board, { simulator }: { simulator: boolean }): Promise<string> {
  const loop = systemLoop(silentLogger);
  const halt = new AbortController();
  const running = loop.run(halt.signal);
  const line = await Line.open({ board, loop, memories: volatileMemories() });
  try {
    const server = new Server({ loop });
    addModel(server, line);
    if (!simulator) server.nodes.delete(mtcId("Simulator"));
    // What a simulated device measures is no part of the model.
    const { store } = server.use((core) => core);
    for (const node of store.slots) if (store.sources[node]) store.setValue(node, { type: "Null", value: null });
    server.runShutdown();
    return await exportNodeSet(server, { namespaceUris: [MTC_URI], version: VERSION });
  } finally {
    await line.close();
    halt.abort();
    await running;
    loop.network.close();
  }
}
