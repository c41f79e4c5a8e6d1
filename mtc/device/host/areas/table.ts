import type { Clock } from "../../../../hal/loop/clock.ts";
import type { Area } from "../reader.ts";
import { drivesArea } from "./drives.ts";
import { fileSystemsArea } from "./file_systems.ts";
import { networkArea } from "./network.ts";
import { powerArea } from "./power.ts";
import { raidArea } from "./raid.ts";
import { sensorsArea } from "./sensors.ts";
import { throttleArea } from "./system.ts";

/** The areas whose parts have to be found, and may come and go. */
export function searchedAreas(root: string, clock: Clock): Area[] {
  return [
    fileSystemsArea(root),
    drivesArea(root, clock),
    raidArea(root),
    networkArea(root),
    sensorsArea(root),
    powerArea(root),
    throttleArea(root),
  ];
}
