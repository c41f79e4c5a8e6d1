import type { WorkBudget } from "../../../hal/loop/work_budget.ts";
import { numberOf, writeNumericId } from "../../codec/node_id.ts";
import type { Writer } from "../../codec/writer.ts";
import { HAS_STATUS } from "../../nodes/value_reader.ts";
import { NONE } from "../../storage/slots.ts";
import * as Status from "../../types/generated/status.ts";
import { DataChangeNotification, EventNotificationList } from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import { dataList, eventList, type ItemRows } from "./item_rows.ts";
import { DATA_VALUE_OVERHEAD, HEADER_SIZE, writeSample } from "./sample.ts";

const DATA_CHANGE = numberOf(DataChangeNotification.binaryEncodingId);
const EVENTS = numberOf(EventNotificationList.binaryEncodingId);
/** A list's type, encoding, size, count and diagnostics, with one notification that is only a status. */
const LIST_OVERHEAD = 4 + 1 + 4 + 4 + 4 + 9;

/** Moves queued entries into the notificationData of a message, as many as fit. */
export class NotificationWriter {
  /** How many of each kind the last `write` took. */
  dataChanges: number = 0;
  events: number = 0;
  /** How many of those told of a loss. */
  overflows: number = 0;
  eventOverflows: number = 0;
  readonly #items: ItemRows;
  readonly #budget: WorkBudget;

  constructor(items: ItemRows, budget: WorkBudget) {
    this.#budget = budget;
    this.#items = items;
  }

  /** Writes at most `most` notifications. The kind that goes first alternates, so neither can starve the other. */
  write(owner: number, most: number, eventsFirst: boolean, writer: Writer): void {
    const countAt = writer.reserve(4);
    this.dataChanges =
      this.events =
      this.overflows =
      this.eventOverflows =
        0;
    if (eventsFirst) this.events = this.#writeList(eventList(owner), EVENTS, most, true, writer);
    this.dataChanges = this.#writeList(dataList(owner), DATA_CHANGE, most - this.events, this.events === 0, writer);
    if (!eventsFirst) {
      this.events = this.#writeList(eventList(owner), EVENTS, most - this.dataChanges, this.dataChanges === 0, writer);
    }
    writer.patchInt32(countAt, Math.sign(this.dataChanges) + Math.sign(this.events));
  }

  #writeList(list: number, type: number, most: number, isFirst: boolean, writer: Writer): number {
    if (this.#items.ready.length[list] === 0 || most === 0 || writer.room < LIST_OVERHEAD) return 0;
    const start = writer.at;
    writeNumericId(writer, 0, type);
    writer.byte(1);
    const sizeAt = writer.reserve(8);
    const count = this.#writeEntries(list, type === EVENTS, most, isFirst, writer);
    if (count === 0) {
      writer.at = start;
      return 0;
    }
    if (type === DATA_CHANGE) writer.int32(0);
    writer.patchInt32(sizeAt, writer.at - sizeAt - 4);
    writer.patchInt32(sizeAt + 4, count);
    return count;
  }

  /** Returns how many it wrote. Nothing follows the loop, as the engine would then compile it anew for each message. */
  #writeEntries(list: number, areEvents: boolean, most: number, isFirst: boolean, writer: Writer): number {
    const { ready, queues: { entries } } = this.#items;
    let count = 0;
    for (let item = ready.first[list]; item !== NONE && count < most; item = ready.first[list], count++) {
      const isAlone = isFirst && count === 0;
      if (!(areEvents ? this.#writeEvent(item, isAlone, writer) : this.#writeChange(item, isAlone, writer))) break;
      if (entries.length[item] === 0) ready.remove(list, item);
    }
    return count;
  }

  /** Writes an item's oldest sample, if it fits. One that would not fit even alone is sent as a status. */
  #writeChange(item: number, isAlone: boolean, writer: Writer): boolean {
    const items = this.#items, { queues } = items, { blobs } = queues;
    const entry = queues.entries.first[item];
    const fits = 4 + blobs.length[entry] + DATA_VALUE_OVERHEAD + 4 <= writer.room;
    if (!fits && !isAlone) return false;
    writer.int32(items.clientHandle[item]);
    if (queues.isMarked(entry)) this.overflows++;
    if (fits) {
      writeSample(blobs, entry, items.timestamps[item], writer);
    } else {
      writer.byte(HAS_STATUS);
      writer.int32(Status.BadEncodingLimitsExceeded);
    }
    queues.shift(item);
    return true;
  }

  /** Writes an item's oldest event, or first the event that tells of a loss. One too large to send is a loss too. */
  #writeEvent(item: number, isAlone: boolean, writer: Writer): boolean {
    const items = this.#items, { queues } = items, { blobs } = queues;
    const entry = queues.entries.first[item];
    const isMarked = queues.isMarked(entry);
    const fits = blobs.length[entry] > HEADER_SIZE && 4 + blobs.length[entry] - HEADER_SIZE <= writer.room;
    // The event that tells of a loss is made now, which is slow.
    if (!isAlone && (!fits || (isMarked && this.#budget.isSpent))) return false;
    const start = writer.at;
    writer.int32(items.clientHandle[item]);
    if (fits && !isMarked) {
      blobs.write(entry, writer, HEADER_SIZE);
    } else {
      try {
        items.eventFilters.get(item)!.writeOverflow(writer);
      } catch (error) {
        if (!(error instanceof StatusError)) throw error;
        writer.at = isAlone ? start + 4 : start;
        if (!isAlone) return false;
        writer.int32(0);
      }
    }
    if (isMarked || !fits) this.eventOverflows++;
    if (fits && isMarked) queues.unmark(entry);
    else queues.shift(item);
    return true;
  }
}
