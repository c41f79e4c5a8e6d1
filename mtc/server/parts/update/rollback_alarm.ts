// How the update stands, as rows of the table of variables: so a rollback reaches alarms, history, metrics and PubSub.
import { describeRollback, type Rollback } from "../../../deploy/update/boot_record.ts";
import { acknowledgeRollback } from "../../../deploy/update/steps.ts";
import { summarizeUpdate } from "../../../deploy/update/summary.ts";
import type { Updater } from "../../../deploy/update/updater.ts";
import type { VariableDefinition } from "../../../device/definition.ts";
import type { VariableTable } from "../../../device/table.ts";
import type { Model } from "../../model/model.ts";
import { UPDATE_STATE_VARIABLE } from "./model.ts";

const ROLLED_BACK = "Program.UpdateRolledBack";

const STATE: VariableDefinition = {
  name: UPDATE_STATE_VARIABLE,
  type: "String",
  access: "R",
  group: "Program",
  label: "Update",
  description: "Whether this version is confirmed or on trial, and any rollback or upload.",
};

/** Adds the rows, and returns the function that brings them up to date. */
export function addUpdateVariables(table: VariableTable, { alarms }: Model, updater: Updater): () => void {
  const state = table.add(STATE, "");
  let described: string | undefined;
  let rolledBack = table.add(definitionFor(undefined), false);
  let wasUnacknowledged = false;
  return (): void => {
    const { pending, rollback } = updater.record;
    state?.set(summarizeUpdate({ state: updater.isOnTrial ? "trial" : "confirmed", pending, rollback }));
    const isActive = rollback !== undefined && !rollback.acknowledged;
    if (isActive && described !== describeRollback(rollback)) {
      // An alarm's message belongs to its row.
      described = describeRollback(rollback);
      rolledBack?.remove();
      rolledBack = table.add(definitionFor(rollback), false);
    }
    rolledBack?.set(isActive);
    // Nothing on the panel will ever put a rollback right, so its alarm ends when somebody has taken note.
    const alarm = alarms.get(ROLLED_BACK);
    const isUnacknowledged = !!alarm?.trouble && !alarm.isAcknowledged;
    if (isActive && wasUnacknowledged && alarm?.isAcknowledged) {
      updater.run(() => acknowledgeRollback(updater.slots), () => {});
    }
    wasUnacknowledged = isUnacknowledged;
  };
}

function definitionFor(rollback: Rollback | undefined): VariableDefinition {
  return {
    name: ROLLED_BACK,
    type: "Boolean",
    access: "R",
    group: "Program",
    label: "Update rolled back",
    description: "A version was rolled back. It stays set until its alarm is acknowledged, or until the next update.",
    alarm: {
      when: true,
      health: "MAINTENANCE_REQUIRED",
      severity: 600,
      text: rollback ? `Version ${describeRollback(rollback)}` : "An update was rolled back",
      normalText: "The rollback of an update has been dealt with",
    },
  };
}
