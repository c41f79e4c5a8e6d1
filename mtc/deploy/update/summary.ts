import type { Rollback } from "./boot_record.ts";

/** What a summary is made from. The panel has it from its record, and a client from the panel's nodes. */
export interface UpdateStanding {
  readonly state: "confirmed" | "trial" | "installing" | "error";
  readonly pending?: { readonly version: string } | null;
  readonly rollback?: Rollback | null;
}

/** The state in a few words, for a column: `confirmed`, `on trial`, `rolled back from 1.5.0`, `1.5.0 uploaded`. */
export function summarizeUpdate({ state, pending, rollback }: UpdateStanding): string {
  if (state === "installing" || state === "error") return state;
  const remarks = [
    state === "trial" && "on trial",
    rollback && `rolled back from ${rollback.from}`,
    pending && `${pending.version} uploaded`,
  ];
  return remarks.filter(Boolean).join(", ") || state;
}
