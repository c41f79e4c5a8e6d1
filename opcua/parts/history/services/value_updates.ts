import { HISTORY_WRITABLE } from "../../../nodes/attributes.ts";
import type { PartHost } from "../../../server/host.ts";
import type { Session } from "../../../server/sessions/session.ts";
import { type DataValue, NULL_VARIANT } from "../../../types/builtin.ts";
import { isNullDate } from "../../../types/date_time.ts";
import * as Status from "../../../types/generated/status.ts";
import {
  DeleteAtTimeDetails,
  DeleteRawModifiedDetails,
  PerformUpdateType,
  UpdateDataDetails,
} from "../../../codec/generated/structures.ts";
import { isBad, StatusError } from "../../../types/status.ts";
import type { Archive } from "../archive.ts";
import { spanBetween } from "../raw.ts";
import { msOf, sampleOf } from "../sample.ts";
import type { Sample } from "../storage.ts";
import { ValueEditor } from "../value_edits.ts";
import type { RecordedVariables } from "../variables.ts";
import { type UpdateKind, updateKind, type UpdateResult } from "./details.ts";

/** Throws unless a PerformUpdateType is Insert, Replace or Update. They are numbered as in HistoryUpdateType. */
export function checkPerformType(type: number): void {
  if (!(type >= PerformUpdateType.Insert && type <= PerformUpdateType.Update)) {
    throw new StatusError(Status.BadInvalidArgument);
  }
}

/** The updates of values: insert, replace, update, delete raw or modified, and delete at times. */
export function valueUpdates(host: PartHost, archive: Archive, variables: RecordedVariables): UpdateKind[] {
  function editorOf(node: number, session: Session): ValueEditor {
    const { name } = variables.get(node);
    if (!(host.store.accessLevel[node] & HISTORY_WRITABLE)) throw new StatusError(Status.BadNotWritable);
    return new ValueEditor(archive, name, session.user.name ?? null, host.loop.clock.wallMs());
  }

  return [
    updateKind(UpdateDataDetails, async ({ performInsertReplace, updateValues }, node, session) => {
      const editor = editorOf(node, session);
      checkPerformType(performInsertReplace);
      const operationResults = await editor.put(performInsertReplace, updateValues, (it) => checked(host, node, it));
      return { statusCode: Status.Good, operationResults };
    }),
    updateKind(DeleteRawModifiedDetails, (details, node, session) => deleteSpan(editorOf(node, session), details)),
    updateKind(DeleteAtTimeDetails, async ({ reqTimes }, node, session) => ({
      statusCode: Status.Good,
      operationResults: await editorOf(node, session).deleteAt(reqTimes.map(msOf)),
    })),
  ];
}

async function deleteSpan(editor: ValueEditor, details: DeleteRawModifiedDetails): Promise<UpdateResult> {
  const { startTime, endTime, isDeleteModified } = details;
  if (isNullDate(startTime) || isNullDate(endTime) || msOf(endTime) < msOf(startTime)) {
    throw new StatusError(Status.BadInvalidTimestampArgument);
  }
  return { statusCode: await editor.deleteSpan(spanBetween(msOf(startTime), msOf(endTime)), isDeleteModified) };
}

/** A client's value as a sample. Throws unless it has a time, and is of the variable's type or Bad and empty. */
function checked({ check, loop }: PartHost, node: number, given: DataValue): Sample {
  if (isNullDate(given.sourceTimestamp)) throw new StatusError(Status.BadInvalidTimestamp);
  const { value = NULL_VARIANT, status, serverTimestamp } = given;
  return sampleOf({
    ...given,
    value: value.type === "Null" && isBad(status) ? value : check.accept(check.demandOf(node), value),
    serverTimestamp: isNullDate(serverTimestamp) ? undefined : serverTimestamp,
  }, loop.clock.wallMs());
}
