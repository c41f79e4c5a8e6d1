import { failureOf } from "../../../nodes/callback.ts";
import type { Core } from "../../../server/core.ts";
import type { Parked } from "../../../server/parked.ts";
import { checkCount, type Service, service } from "../../../server/service.ts";
import type { Session } from "../../../server/sessions/session.ts";
import type { ExtensionObject } from "../../../types/builtin.ts";
import { HistoryUpdateRequest, HistoryUpdateResponse } from "../../../codec/generated/structures.ts";
import { matchKind, permittedNode, type Update, type UpdateKind, type UpdateResult } from "./details.ts";

/** An administrator's edit, and how it went. */
export interface EditRecord {
  readonly session: Session;
  readonly update: Update;
  readonly result: UpdateResult;
}

/** The HistoryUpdate service. An edit is on disk by the time it is answered. */
export function historyUpdateService(
  core: Core,
  kinds: readonly UpdateKind[],
  onEdit: (edit: EditRecord) => void,
): Service {
  const refused = (error: unknown): UpdateResult => ({
    statusCode: failureOf(core.loop, () => "HistoryUpdate", error).status,
  });

  async function updateOne(session: Session, details: ExtensionObject | null): Promise<UpdateResult> {
    const update = matchKind(kinds, details, (kind, it) => kind(it));
    const node = permittedNode(core, session, update.nodeId, "edit");
    const attempt = async (): Promise<UpdateResult> => await update.run(node, session);
    const result = await attempt().catch(refused);
    core.loop.post(() => onEdit({ session, update, result }));
    return result;
  }

  async function updateAll(parked: Parked, all: readonly (ExtensionObject | null)[]): Promise<void> {
    const results: UpdateResult[] = [];
    for (const details of all) {
      if (parked.isWanted) results.push(await updateOne(parked.session, details).catch(refused));
    }
    parked.resume((request) => request.respond(HistoryUpdateResponse, { results }));
  }

  return service([HistoryUpdateRequest, HistoryUpdateResponse], ({ historyUpdateDetails }, request) => {
    checkCount(historyUpdateDetails.length, core.limits.maxOperationsPerRequest);
    updateAll(request.park(), historyUpdateDetails);
    core.loop.wantTurn();
    return undefined;
  });
}
