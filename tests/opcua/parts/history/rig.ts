import { Loop } from "../../../../hal/loop/loop.ts";
import { MemoryNetwork } from "../../../../hal/net/memory_network.ts";
import { Client } from "../../../../opcua/client/client.ts";
import { pack, unpack } from "../../../../opcua/codec/structure.ts";
import type { Init, Structure } from "../../../../opcua/codec/type.ts";
import { history } from "../../../../opcua/parts/history/history.ts";
import type { ServerOptions } from "../../../../opcua/server/options.ts";
import { Server } from "../../../../opcua/server/server.ts";
import type { ExtensionObject } from "../../../../opcua/types/builtin.ts";
import {
  HistoryData,
  type HistoryReadRequest,
  type HistoryReadValueId,
  TimestampsToReturn,
} from "../../../../opcua/codec/generated/structures.ts";
import { statusName } from "../../../../opcua/types/status.ts";
import { storageFolder } from "./support.ts";

export const LEVEL = "ns=1;s=Level";
/** Well before the fake clock's start, so that the samples of a test stand apart from what is recorded. */
export const T0 = Date.UTC(2020, 0, 1);
export const at = (seconds: number) => new Date(T0 + seconds * 1000);
export const names = (statuses: readonly number[]) => statuses.map(statusName);

/** A server that records the variable Level, on a fake clock and network, with an administrator connected. */
export async function startRig(options: ServerOptions = {}) {
  const place = storageFolder();
  const loop = new Loop({ clock: place.clock, network: new MemoryNetwork(), log: place.log });
  const server = new Server({ loop, anonymousRoles: ["admin"], ...options });
  const core = server.use((core) => core);
  // Without summaries, nothing but a test reads from the storage.
  const storage = place.open({ whenConfirmed: () => {} });
  const past = server.use(history({ storage }));
  const level = server.nodes.addVariable({ id: LEVEL, name: "Level", type: "Double", value: 1 });
  past.record(LEVEL);
  const running = new AbortController();
  const url = server.runStartup();
  const done = loop.run(running.signal);
  const clients: Client[] = [];

  async function connect(role: string, maxMessageSize?: number) {
    core.anonymousRoles = [role];
    const client = await Client.connect(url, { loop, policy: "None", maxMessageSize, reconnect: false });
    clients.push(client);
    const readAll = async (
      details: ExtensionObject | null,
      nodes: Init<HistoryReadValueId>[],
      more: Init<HistoryReadRequest> = {},
    ) => {
      const request = {
        historyReadDetails: details,
        timestampsToReturn: TimestampsToReturn.Source,
        nodesToRead: nodes,
      };
      return (await client.request("HistoryRead", { ...request, ...more })).results;
    };
    return {
      client,
      readAll,
      /** One node's status by name, its values, and its continuation point. */
      async read<T>(type: Structure<T>, details: Init<NoInfer<T>>, node: Init<HistoryReadValueId> = {}, more = {}) {
        const [result] = await readAll(pack(type, details), [{ nodeId: LEVEL, ...node }], more);
        const data = unpack(HistoryData, result.historyData)?.dataValues ?? [];
        return { ...result, status: statusName(result.statusCode), data, values: data.map((it) => it.value?.value) };
      },
      /** The status of an update by name, then those of its parts. */
      async update<T>(type: Structure<T>, details: Init<NoInfer<T>>) {
        const historyUpdateDetails = [pack(type, { nodeId: LEVEL, ...details })];
        const [result] = (await client.request("HistoryUpdate", { historyUpdateDetails })).results;
        return names([result.statusCode, ...result.operationResults]);
      },
    };
  }

  return {
    ...place,
    ...await connect("admin"),
    connect,
    loop,
    server,
    core,
    storage,
    past,
    level,
    async [Symbol.asyncDispose]() {
      for (const client of clients) await client.close();
      server.runShutdown();
      await past.close();
      running.abort();
      await done;
      await place[Symbol.asyncDispose]();
    },
  };
}

export type Rig = Awaited<ReturnType<typeof startRig>>;
