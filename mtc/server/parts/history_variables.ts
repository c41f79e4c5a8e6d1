import { messageOf } from "../../../hal/loop/logger.ts";
import type { RecordOptions } from "../../../opcua/parts/history/variables.ts";
import type { NodeId } from "../../../opcua/types/builtin.ts";
import { closest } from "../../base/suggest.ts";
import { SchemaError } from "../../base/toml/schema.ts";
import { UsageError } from "../../base/usage_error.ts";
import { BY_DEFAULT, checkHistoryNames, closeness, deadbandOf, type HistorySettings } from "../../config/history.ts";
import { locateMistake } from "../../config/locate.ts";
import { nodeIdOf } from "../../config/node_ids.ts";
import { isNodeIdText, localNodeId } from "../../config/variable_names.ts";
import type { VariableDefinition } from "../../device/definition.ts";
import { Line } from "../../device/line/line.ts";
import { warnOfNames } from "../name_warnings.ts";
import type { Part, PartContext, Product } from "../part.ts";
import type { HistoryPart } from "./history.ts";

/** What the rationed variables get of the 25,000 samples a day with which the default file holds a year. */
const RATIONED_SAMPLES_PER_DAY = 10_000;
const MINUTE_MS = 60_000, DAY_MINUTES = 1440;

/** Records the variables that `[history]` names. It starts after the imported models, as it may name theirs. */
export function createPart(context: PartContext): Part {
  const settings = context.config.history;
  return {
    async start(product: Product): Promise<void> {
      const history = product.parts.get("history") as HistoryPart;
      try {
        await warnOfNames(context, product.line, (rows) => checkHistoryNames(settings, rows));
        recordRows(context, product, history);
        recordNodes(settings, product, history);
      } catch (error) {
        throw error instanceof SchemaError ? new UsageError(await locateMistake(context, error)) : error;
      }
    },
  };
}

/** Each row is recorded for as long as it is in the table. */
function recordRows(
  { config: { history: settings }, log }: PartContext,
  { line }: Product,
  history: HistoryPart,
): void {
  const table = Line.coreOf(line).variables, repeatMs = settings.repeatS * 1000;
  const closenessOf = (row: VariableDefinition): number =>
    Math.max(0, ...settings.variables.map(({ word }) => closeness(word, row)));
  // A PC may have any number of sensors and drives, so those that are not named one by one share a rate. So do custom
  // measurements that only the default selects: a single noisy one would fill the file in four months.
  const isRationed = (row: VariableDefinition): boolean =>
    row.group === "Host"
      ? closenessOf(row) > 0 && closenessOf(row) < Infinity
      : row.group === "Custom" && row.measured === true && closenessOf(row) === BY_DEFAULT;
  const rationed = new Set([...table.all()].map(({ definition }) => definition).filter(isRationed));
  const spacingMs = (): number => rationed.size * DAY_MINUTES / RATIONED_SAMPLES_PER_DAY * MINUTE_MS;

  table.follow(({ definition: row }) => {
    if (closenessOf(row) === 0) return undefined;
    const plain: RecordOptions = { stepped: !row.measured, deadband: deadbandOf(settings, row), repeatMs };
    const options = isRationed(row) ? (rationed.add(row), { ...plain, spacingMs }) : plain;
    const stops: (() => void)[] = [];
    try {
      for (const id of nodeIdsOf(row)) stops.push(history.record(id, options));
    } catch (error) {
      log.warn(`Cannot record ${row.name}: ${messageOf(error)}`);
    }
    return (): void => {
      rationed.delete(row);
      for (const stop of stops) stop();
    };
  });
}

/** An array of measurements is recorded by element too, as aggregates need a single number. */
function nodeIdsOf({ name, length = 0, fittedLength = length, unit }: VariableDefinition): NodeId[] {
  return [
    nodeIdOf({ name }),
    ...Array.from({ length: unit ? fittedLength : 0 }, (_, index) => nodeIdOf({ name, index })),
  ];
}

function recordNodes(settings: HistorySettings, { server }: Product, history: HistoryPart): void {
  const store = server.use((host) => host.store);
  const idsOf = <T extends HistorySettings["variables"][number]>(selectors: readonly T[]): [NodeId, T][] =>
    selectors.filter(({ word }) => isNodeIdText(word)).map((selector) => {
      const id = localNodeId(selector.word, store.namespaces, selector.keys);
      if (server.nodes.has(id)) return [id, selector];
      const likely = closest(id, [...store.slots].map((node) => store.idOf(node)).filter((id) => id.includes(";s=")));
      throw new SchemaError(`no model has this node${likely ? `; did you mean ${likely}?` : ""}`, selector.keys);
    });
  const deadbands = new Map(idsOf(settings.deadband));
  for (const [id, { keys }] of idsOf(settings.variables)) {
    if (history.records(id)) continue;
    try {
      history.record(id, { deadband: deadbands.get(id)?.size, repeatMs: settings.repeatS * 1000 });
    } catch (error) {
      throw new SchemaError(messageOf(error), keys);
    }
  }
}
