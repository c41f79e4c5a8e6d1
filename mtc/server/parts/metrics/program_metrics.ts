import type { LocalizedText } from "../../../../opcua/types/builtin.ts";
import { COMMIT, VERSION } from "../../../base/version.ts";
import { Line } from "../../../device/line/line.ts";
import type { Product } from "../../part.ts";
import { HEALTH_STATES } from "../alarms/alarm.ts";
import type { Exposition, Family } from "./exposition.ts";

const gauge = (name: string, help: string): Family => ({ name: `mtcua_${name}`, type: "gauge", help });

const BUILD = gauge("build_info", "The version of this program, and its board");
const NAMEPLATE = gauge("nameplate_info", "What the panel is, and what its owner calls it");
const HEALTH = gauge("health", "1 for the state of NAMUR NE 107 that the panel is in");
const ACTIVE = gauge("alarm_active", "1 while the alarm is active");
const UNACKNOWLEDGED = gauge("alarm_unacknowledged", "1 while the alarm waits to be acknowledged");
const POOL_USED = gauge("pool_used", "How much of one of the server's pools is in use");
const POOL_CAPACITY = gauge("pool_capacity", "The size of one of the server's pools");

/** Adds the version, the nameplate, the health, the alarms and the pools. */
export function addProgramMetrics(exposition: Exposition, { server, model, board, line }: Product): void {
  const property = (name: string): string | undefined => {
    const value = server.nodes.read(server.nodes.child(model.deviceId, name)).value?.value;
    return (typeof value === "string" ? value : (value as LocalizedText | undefined)?.text) ?? undefined;
  };
  exposition.add(BUILD, 1, { version: VERSION, commit: COMMIT, board: board.name });
  exposition.add(NAMEPLATE, 1, {
    name: property("ComponentName"),
    location: property("Location"),
    asset_id: property("AssetId"),
    manufacturer: property("Manufacturer"),
    model: property("Model"),
  });
  const { health, all } = model.alarms;
  for (const state of health ? HEALTH_STATES : []) exposition.add(HEALTH, state === health, { state });
  for (const { definition: { name, input }, trouble, isAcknowledged } of all) {
    // An alarm on a key would tell when that is pressed.
    if (input && Line.coreOf(line).variables.get(input.name.split("[")[0])?.definition.private) continue;
    exposition.add(ACTIVE, trouble !== undefined, { alarm: name });
    exposition.add(UNACKNOWLEDGED, !isAcknowledged, { alarm: name });
  }
  for (const [pool, { used, capacity }] of Object.entries(server.pools())) {
    exposition.add(POOL_USED, used, { pool });
    exposition.add(POOL_CAPACITY, capacity, { pool });
  }
}
