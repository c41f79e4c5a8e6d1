import { MemoryFiles } from "../../hal/files/memory_files.ts";
import { createPart } from "../../mtc/server/parts/alarms/part.ts";
import { createPart as createSettingsPart } from "../../mtc/server/parts/alarms/settings_part.ts";
import { configurationSchema } from "../../mtc/config/configuration.ts";
import type { Board } from "../../mtc/device/device.ts";
import type { LineSetup } from "../../mtc/device/line/line_core.ts";
import { addModel } from "../../mtc/server/model/model.ts";
import type { PartContext, Product } from "../../mtc/server/part.ts";
import { simBoard } from "../../mtc/device/simulator/sim_board.ts";
import { StateFolder } from "../../mtc/base/state_folder.ts";
import { Client } from "../../opcua/client/client.ts";
import { eventHub } from "../../opcua/parts/events/event_hub.ts";
import { Server } from "../../opcua/server/server.ts";
import { statusName } from "../../opcua/types/status.ts";
import { openRig } from "./line_rig.ts";

interface Options {
  board?: string | Board;
  role?: string;
  /** The configuration, as TOML parses. Events are off unless it turns them on. */
  config?: Record<string, unknown>;
  state?: StateFolder;
  persistence?: LineSetup["persistence"];
  /** Adds to the server, as an imported model would. */
  prepare?(server: Server): void;
}

/** A line, its model and a client, all in one process on fake time. */
export async function openModel(
  { board: given = "sim", role = "admin", config: toml, state, prepare, persistence }: Options = {},
) {
  const board = typeof given === "string" ? simBoard(given)! : given;
  const config = configurationSchema({ events: false, ...toml }, { keys: [], folder: "." });
  const rig = await openRig(board, { persistence, names: config.names });
  const { time, line } = rig, { loop } = time;
  const server = new Server({ loop, anonymousRoles: [role] });
  const model = addModel(server, line, config.alarms);
  state ??= new StateFolder(new MemoryFiles(), "/state");
  await state.create();
  const events: Record<string, unknown>[] = [];
  const part = config.events ? await createPart({ state, loop, config } as PartContext) : undefined;
  if (part) {
    await part.start({ server, line, board, model } as Product);
    server.use(eventHub).raised.listen((event) =>
      events.push(Object.fromEntries([...event].map(([path, { value }]) => [path, value])))
    );
  }
  prepare?.(server);
  const settingsPart = await createSettingsPart({ loop, log: loop.log, config } as PartContext);
  await time.finish(Promise.resolve(settingsPart.start({ server, line, board, model } as Product)));
  const url = server.runStartup();
  await part?.listening?.(url);
  const client = await time.finish(Client.connect(url, { loop, sessionTimeoutMs: 3_600_000 }));
  const id = (name: string) => `ns=2;s=${name}`;
  /** The name of the status that an operation ends with. */
  const outcome = (work: Promise<unknown>) => time.finish(work).then(() => "Good", (error) => statusName(error.status));
  return {
    ...rig,
    server,
    model,
    client,
    state,
    events,
    outcome,
    stop: async () => await part?.stop?.(),
    /** What is stored for a node: its value if Good, else the name of its status. */
    stored: (name: string, attribute: Parameters<typeof server.nodes.read>[1] = "Value") => {
      const { value, status = 0 } = server.nodes.read(id(name), attribute);
      return status === 0 ? value?.value : statusName(status);
    },
    call: (object: string, method: string, ...inputs: unknown[]) => outcome(client.call(id(object), method, inputs)),
  };
}
