import type { Steps } from "../../hal/loop/work_queue.ts";
import { Element, expect, Tag } from "./der.ts";
import { readSigned, serialText, type Signed } from "./signed.ts";

/** The certificates that one authority has withdrawn. */
export interface RevocationList extends Signed {
  readonly der: Uint8Array;
  readonly issuedMs: number;
  /** When the authority promised the next list. An overdue list still counts. */
  readonly nextUpdateMs: number | undefined;
  readonly serials: ReadonlySet<string>;
}

/** More entries than fit into the largest file that is read. */
export const MAX_LIST_ENTRIES = 60_000;

/** How many entries `readRevocationList` reads at a stretch. */
const ENTRIES_PER_STEP = 250;

/** Reads the first revocation list of `der`, in steps between which other work may run. Throws a `FormatError`. */
export function* readRevocationList(der: Uint8Array): Steps<RevocationList> {
  const whole = Element.decode(der, MAX_LIST_ENTRIES);
  const fields = whole.at(0, Tag.sequence).children;
  const [, issuer, issued, ...optional] = fields[0]?.tag === Tag.integer ? fields.slice(1) : fields;
  const serials = new Set<string>();
  let count = 0;
  for (const entry of optional.find(({ tag }) => tag === Tag.sequence)?.eachChild() ?? []) {
    serials.add(serialText(entry.at(0, Tag.integer)));
    if (++count % ENTRIES_PER_STEP === 0) yield;
  }
  return {
    ...readSigned(whole, expect(issuer, Tag.sequence)),
    der: whole.bytes,
    issuedMs: expect(issued).timeMs,
    nextUpdateMs: optional.find(({ isTime }) => isTime)?.timeMs,
    serials,
  };
}
