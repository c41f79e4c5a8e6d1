import type { Loop } from "../../../../hal/loop/loop.ts";
import { SchemaError } from "../../../base/toml/schema.ts";
import { UsageError } from "../../../base/usage_error.ts";
import { checkAlarmTables } from "../../../config/alarm_checks.ts";
import { type AlarmSettings, isAbout } from "../../../config/alarms.ts";
import { locateMistake } from "../../../config/locate.ts";
import { Line } from "../../../device/line/line.ts";
import type { LineCore } from "../../../device/line/line_core.ts";
import { warnOfNames } from "../../name_warnings.ts";
import type { CreatePart, Part, PartContext, Product } from "../../part.ts";
import { followWithLeds } from "./alarm_led.ts";
import type { AlarmSet } from "./alarm_set.ts";
import { findNodeVariable, watchNodeVariables } from "./node_alarms.ts";

/** How long the start waits for the first readings, so that the first client finds the health known. */
const FIRST_READINGS_MS = 500;

/** What `[alarms]` asks for that needs the whole model: its names checked, alarms on imported variables, and LEDs. */
export const createPart: CreatePart = (context: PartContext): Part => {
  const settings = context.config.alarms;
  let stopLeds: (() => void) | undefined;
  const apply = async ({ server, line, model: { alarms } }: Product): Promise<void> => {
    const core = Line.coreOf(line);
    const imported = settings.filter(({ kind }) => kind === "node").map((table) => findNodeVariable(server, table));
    const named = [...settings.filter(({ kind }) => kind !== "node"), ...imported.map(({ table }) => table)];
    let ofNodes: SchemaError[] | undefined;
    await warnOfNames(context, line, (rows) => [
      ...checkAlarmTables(settings, [...rows, ...imported.map(({ row }) => row)]),
      ...ofNodes ??= watchNodeVariables(server, alarms, imported, named),
      ...idleTables(settings, core, alarms),
    ]);
    stopLeds = followWithLeds(core, alarms, named);
  };
  return {
    async start(product: Product): Promise<void> {
      try {
        await apply(product);
      } catch (error) {
        throw error instanceof SchemaError ? new UsageError(await locateMistake(context, error)) : error;
      }
      await healthKnown(context.loop, product.model.alarms);
    },
    stopping: (): void => stopLeds?.(),
  };
};

/** One file may serve several kinds of panel, so a table that this one has no use for is no mistake. */
function idleTables(settings: AlarmSettings, { variables }: LineCore, alarms: AlarmSet): SchemaError[] {
  return settings.filter(({ setting }) => setting.enabled !== false).flatMap((table) => {
    if (table.kind === "node" || alarms.all.some(({ definition }) => isAbout(table, definition.name))) return [];
    if (table.kind === "pattern") return new SchemaError("no alarm has such a name now", table.keys);
    const [name, index = 0] = table.name.split(/[[\]]/), variable = variables.get(name);
    const isLacking = variable?.isSupported === false ||
      Number(index) >= (variable?.definition.fittedLength ?? Infinity);
    return isLacking ? new SchemaError(`this does nothing: this board does not have ${table.name}`, table.keys) : [];
  });
}

function healthKnown(loop: Loop, alarms: AlarmSet): Promise<void> | undefined {
  if (alarms.health) return undefined;
  return new Promise((resolve) => {
    const end = (): void => {
      timeout.stop();
      stopListening();
      loop.wantTurn();
      resolve();
    };
    const timeout = loop.after(FIRST_READINGS_MS, end);
    const stopListening = alarms.changed.listen(() => alarms.health && end());
  });
}
