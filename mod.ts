/**
 * mtcua: an OPC UA server and client, and the Maintenance Controller of a panel PC, for Deno.
 *
 * ```ts
 * import { Client, Server } from "./mod.ts";
 *
 * const server = new Server({ port: 0 });
 * const speed = server.nodes.addVariable({ name: "Speed", type: "Double", value: 42 });
 * const stop = new AbortController();
 * const running = server.run(stop.signal);
 * {
 *   await using client = await Client.connect(server.url);
 *   console.log(await client.readValue(speed.id));
 * }
 * stop.abort();
 * await running;
 * ```
 *
 * @module
 */

// The server's core, and values
export * from "./opcua/micro.ts";
export type { Server as MicroServer } from "./opcua/server/server.ts";
export { Server } from "./opcua/parts/modelling/server.ts";
export { decodeJson, encodeJson, type JsonForm, type JsonOptions } from "./opcua/codec/json/json.ts";

// The server's optional parts
export * from "./opcua/parts/events/mod.ts";
export * from "./opcua/parts/alarms/mod.ts";
export * from "./opcua/parts/security/mod.ts";
export { administration, type AdministrationOptions } from "./opcua/parts/administration/administration.ts";
export { auditEvents } from "./opcua/parts/audit/audit_events.ts";
export { diagnostics } from "./opcua/parts/diagnostics/diagnostics.ts";
export { reverseConnect, type ReverseConnectOptions } from "./opcua/parts/discovery/reverse_connect.ts";
export { type Registration, registration, type RegistrationOptions } from "./opcua/parts/discovery/registration.ts";
export * from "./opcua/parts/history/mod.ts";
export { type ManagementOptions, nodeManagement } from "./opcua/parts/management/part.ts";
export * from "./opcua/parts/pubsub/mod.ts";
export * from "./opcua/parts/nodeset/mod.ts";

// The client
export * from "./opcua/client/mod.ts";

// A loop for several servers and clients, and the clock and network that make a test deterministic
export { type Job, Loop, type LoopOptions } from "./hal/loop/loop.ts";
export { type Clock, FakeClock } from "./hal/loop/clock.ts";
export type { Address, Listener, Network, Socket } from "./hal/loop/network.ts";
export type { WorkBudget } from "./hal/loop/work_budget.ts";
export type { Task, WorkQueue } from "./hal/loop/work_queue.ts";
export type { FileInfo, FileLock, FileReader, Files, FileWriter } from "./hal/files/files.ts";
export { memoryNetwork } from "./hal/net/memory_network.ts";
export { systemLoop } from "./hal/system.ts";

// The Maintenance Controller, without OPC UA
export { type LineOptions, openLine } from "./mtc/device/line/open_line.ts";
export type { Line, VariableInfo } from "./mtc/device/line/line.ts";
export type { NameText, ValueAt, WriteValue } from "./mtc/device/line/typed_names.ts";
export type { MtcValues, VariableName, WritableName } from "./mtc/device/generated/variable_types.ts";
export type { VariableType } from "./mtc/device/definition.ts";
export type { Sample, Value as LineValue } from "./mtc/device/sample.ts";
export type { KeyEvent } from "./mtc/device/line/key_edges.ts";
export type { LineEvent } from "./mtc/device/line/line_core.ts";
export type { WatchdogState } from "./mtc/device/line/watchdog.ts";
export type { Simulator } from "./mtc/device/simulator/simulator.ts";
export type { SimulatedFault } from "./mtc/device/device.ts";
export { MtcError, type MtcErrorCode } from "./mtc/device/errors.ts";

// A bus and a board of your own
export { type Bus, type BusDone, BusError, type BusFault, type Transfer } from "./hal/bus/bus.ts";
export type { BoardDescription, BoardTable } from "./mtc/device/boards/description.ts";
