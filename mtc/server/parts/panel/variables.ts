// The table of variables as the page gets it.
import { statusName } from "../../../../opcua/types/status.ts";
import { mtcId } from "../../../config/node_ids.ts";
import type { VariableDefinition } from "../../../device/definition.ts";
import { qualityOf, type Sample } from "../../../device/sample.ts";
import type { Variable, VariableTable } from "../../../device/table.ts";
import { statusOfSample } from "../../model/status.ts";
import type { Reading, VariableFacts } from "./view.ts";

const SCAN_MS = 1000, COUNTER_SCAN_MS = 60_000;
/** The page has no place for these of the MTC's variables, and watching them would only keep the device busy. */
const UNSHOWN = /Matrix|ScanCodes|Default|Jumpers|Offset|Defines/;

const readings: WeakMap<Sample, Reading> = new WeakMap();

/** The variables that the page may show. */
export function shownVariables(table: VariableTable): Variable[] {
  return [...table.all()].filter(isShown);
}

/** Has those variables scanned, and reports their changes, until the returned function is called. */
export function watchVariables(table: VariableTable, onChange: () => void, onComeOrGo: () => void): () => void {
  return table.follow((variable) => {
    if (!isShown(variable)) return;
    const demand = table.demand(variable), stopListening = variable.onChange(onChange);
    const periodMs = variable.definition.counter ? COUNTER_SCAN_MS : SCAN_MS;
    demand.set(periodMs);
    table.ensure(variable, periodMs, onChange);
    onComeOrGo();
    return (): void => {
      demand.set(Infinity);
      stopListening();
      onComeOrGo();
    };
  });
}

/** The same sample gives the same object. */
export function readingOf(sample: Sample): Reading {
  return readings.getOrInsertComputed(sample, ({ value = null, error }): Reading => {
    if (!error) return { value };
    return { value, problem: error.message, status: statusName(statusOfSample(sample)), quality: qualityOf(sample) };
  });
}

export function factsOf(definition: VariableDefinition): VariableFacts {
  const { name, label, description, type, group, component, unit, states, elementLabels } = definition;
  const { measured, watched, alarm, alarmBits, nameplate, fittedLength: length = definition.length } = definition;
  return {
    ...{ nodeId: mtcId(name), label, meaning: description, type, group, component, length, unit, states },
    ...{ measured, watched, alarmBits, nameplate, hasAlarm: alarm && true },
    elementLabels: elementLabels && Object.fromEntries(elementLabels),
  };
}

function isShown({ name, definition: { group } }: Variable): boolean {
  return group === "Custom" || name.includes(".") || !UNSHOWN.test(name);
}
