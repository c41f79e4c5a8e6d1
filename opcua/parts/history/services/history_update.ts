import { failureOf } from "../../../nodes/callback.ts";
import type { PartHost } from "../../../server/host.ts";
import type { Parked } from "../../../server/request.ts";
import { checkCount, type Service, service } from "../../../server/service.ts";
import type { Session } from "../../../server/sessions/session.ts";
import type { ExtensionObject } from "../../../types/builtin.ts";
import { HistoryUpdateRequest, HistoryUpdateResponse } from "../../../codec/generated/structures.ts";
import { matchKind, permittedNode, type Update, type UpdateKind, type UpdateResult } from "./details.ts";

/** The work of one operation, apart from its decoding and its reads. */
const UPDATE_UNITS = 20;

/** An administrator's edit, and how it went. */
export interface EditRecord {
  readonly session: Session;
  readonly update: Update;
  readonly result: UpdateResult;
}

/** The HistoryUpdate service. An edit is on disk by the time it is answered. */
export function historyUpdateService(
  host: PartHost,
  kinds: readonly UpdateKind[],
  onEdit: (edit: EditRecord) => void,
): Service {
  const decoding = host.loop.workQueue();
  const refused = (error: unknown): UpdateResult => ({
    statusCode: failureOf(host.loop, () => "HistoryUpdate", error).status,
  });

  async function updateOne(session: Session, details: ExtensionObject | null): Promise<UpdateResult> {
    const update = await decoding.finish(matchKind(kinds, details, (kind, it) => kind(it, host.loop.budget)));
    const node = permittedNode(host, session, update.nodeId, "edit");
    const attempt = async (): Promise<UpdateResult> => await update.run(node, session);
    const result = await attempt().catch(refused);
    host.loop.post(() => onEdit({ session, update, result }));
    return result;
  }

  async function updateAll(parked: Parked, all: readonly (ExtensionObject | null)[]): Promise<void> {
    const results: UpdateResult[] = [];
    for (const details of all) {
      host.loop.budget.total += UPDATE_UNITS;
      if (parked.isWanted) results.push(await updateOne(parked.session, details).catch(refused));
    }
    parked.resume((request) => request.respondInSteps(HistoryUpdateResponse, { results }));
  }

  return service([HistoryUpdateRequest, HistoryUpdateResponse], ({ historyUpdateDetails }, request) => {
    checkCount(historyUpdateDetails.length, host.limits.maxOperationsPerRequest);
    updateAll(request.park(), historyUpdateDetails);
    host.loop.wantTurn();
    return undefined;
  });
}
