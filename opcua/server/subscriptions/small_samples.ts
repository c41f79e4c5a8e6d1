import { BLOCK_SIZE } from "../../storage/blobs.ts";
import { NONE } from "../../storage/slots.ts";
import type { Foundation } from "../foundation.ts";
import { type ItemRows, REPORTING } from "./item_rows.ts";
import { HEADER_SIZE, SERVER_TIME_AT, SOURCE_TIME_AT, STATUS_AT } from "./sample.ts";

/** A Variant of up to three words, such as any number, makes a sample of one block. */
const MOST_BYTES = BLOCK_SIZE - HEADER_SIZE;
const SOURCE_TIME = SOURCE_TIME_AT / 4,
  SERVER_TIME = SERVER_TIME_AT / 4,
  STATUS = STATUS_AT / 4,
  VALUE = HEADER_SIZE / 4;
/** The bits that belong to a value, indexed by its size and then by word. */
const MASKS = /* @__PURE__ */ Int32Array.from(
  { length: 4 * (MOST_BYTES + 1) },
  (_, at) => 256 ** Math.min(4, Math.max(0, (at >> 2) - 4 * (at & 3))) - 1,
);

/** What became of a sample. */
export const NOT_SMALL = 0, UNCHANGED = 1, QUEUED = 2;

/**
 * Samples a small value for an item that only asks for changes, word by word from the store into the queue. It leaves
 * every other case to `Sampler`, and takes a third of the time. It is a closure because the engine then compiles each
 * array to its address.
 */
export function smallSampler({ store, attributes }: Foundation, items: ItemRows): (item: number) => number {
  const { value, status: statusOf, sourceTimeLow, sourceTimeHigh, wallTime } = store, { access } = attributes.values;
  const { words: stored, length: storedLength } = store.blobs;
  const { node: nodeOf, owner: ownerOf, owners, mode, isPlain, queues, triggers } = items;
  const { last, blobs: { words, length } } = queues;

  return (item) => {
    const node = nodeOf[item],
      blob = value[node],
      size = storedLength[blob],
      status = statusOf[node],
      kept = last[item];
    if (isPlain[item] === 0 || blob === NONE || size > MOST_BYTES || status < 0 || triggers.used > 0) return NOT_SMALL;
    if (length[kept] !== HEADER_SIZE + size || !queues.hasRoom(item)) return NOT_SMALL;
    if (access(node, owners[ownerOf[item]]!.viewer) !== 0) return NOT_SMALL;
    const from = blob * (BLOCK_SIZE / 4), to = kept * (BLOCK_SIZE / 4);
    let difference = words[to + STATUS] ^ status;
    for (let word = 0; word < MOST_BYTES / 4; word++) {
      difference |= (words[to + VALUE + word] ^ stored[from + word]) & MASKS[4 * size + word];
      words[to + VALUE + word] = stored[from + word];
    }
    if (difference === 0) return UNCHANGED;
    const now = wallTime.ticks;
    words[to + SOURCE_TIME] = sourceTimeLow[node];
    words[to + SOURCE_TIME + 1] = sourceTimeHigh[node];
    words[to + SERVER_TIME] = now.low;
    words[to + SERVER_TIME + 1] = now.high;
    words[to + STATUS] = status;
    queues.pushLast(item);
    if (mode[item] === REPORTING) items.markReady(item);
    return QUEUED;
  };
}
