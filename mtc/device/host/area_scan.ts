import { DeviceError } from "../../../hal/linux/device_error.ts";
import { messageOf } from "../../../hal/loop/logger.ts";
import type { Job, Loop } from "../../../hal/loop/loop.ts";
import { OverdueError } from "../../../hal/loop/off_loop_queue.ts";
import { MtcError } from "../errors.ts";
import type { VariableTable } from "../table.ts";
import { BlindSpots } from "./blind_spots.ts";
import type { BlockingReads } from "./blocking_reads.ts";
import { type Area, idOf, noReading, type Reader } from "./reader.ts";
import { SuppliedRows } from "./supplied_rows.ts";

const REDISCOVERY_MS = 30_000;

/** A reader that has a place in the table. */
interface Member {
  reader: Reader;
  readonly rows: SuppliedRows;
  hasAnswered: boolean;
  /** Its last read found that its device had gone. */
  seemsGone: boolean;
}

/** What all the areas share. */
export interface ScanContext {
  readonly loop: Loop;
  readonly table: VariableTable;
  readonly reads: BlockingReads;
}

/** Keeps one area's variables current. Each round finds what there is, and then reads it, one reader at a time. */
export class AreaScan {
  readonly #area: Area;
  readonly #context: ScanContext;
  readonly #members: Map<string, Member> = new Map();
  readonly #blindSpots: BlindSpots;
  readonly #job: Job;
  readonly #warned: Set<string> = new Set();
  #onFirstRound: (() => void) | undefined;
  /** What the latest discovery has found. One that was too slow for its own round is taken up by the next. */
  #found: readonly Reader[] | undefined;
  #signature: string | undefined;
  #rediscoverAtMs: number = 0;
  #isStopped: boolean = false;

  constructor(area: Area, context: ScanContext, onFirstRound: () => void) {
    this.#area = area;
    this.#context = context;
    this.#blindSpots = new BlindSpots(area, context.table);
    this.#onFirstRound = onFirstRound;
    this.#admit(area.fixed ?? []);
    for (const { rows } of this.#members.values()) rows.show();
    this.#job = context.loop.after(0, () => this.#startRound());
  }

  stop(): void {
    this.#isStopped = true;
    this.#job.stop();
  }

  #startRound(): void {
    const area = this.#area;
    const readAll = (): void => this.#readNext([...this.#members.values()]);
    if (area.fixed) return readAll();
    const goOn = (failure?: string): void => {
      if (this.#isStopped) return;
      if (failure) this.#warn(failure);
      this.#blindSpots.showSearch(failure);
      if (this.#found) this.#admit(this.#found);
      this.#found = undefined;
      readAll();
    };
    this.#context.reads.run([area, area, area], () => this.#discover(), () => goOn(), (error) => {
      goOn(`Cannot list the host's ${area.name}: ${messageOf(error)}`);
    });
  }

  /** Does nothing when nothing seems to have changed. */
  async #discover(): Promise<void> {
    const { nowMs } = this.#context.loop;
    const signature = await this.#area.signature?.();
    const isSame = signature !== undefined && signature === this.#signature;
    if (isSame && nowMs < this.#rediscoverAtMs) return;
    this.#found = await this.#area.discover();
    // What has only just come may not have all its files yet, so the next round looks once more.
    this.#rediscoverAtMs = isSame ? nowMs + REDISCOVERY_MS : 0;
    this.#signature = signature;
  }

  /** Those that have a place keep it, so a flood of newcomers pushes nothing out. */
  #admit(readers: readonly Reader[]): void {
    const { name, capacity, readersEach = 1 } = this.#area;
    const found = new Map(readers.map((reader) => [idOf(reader), reader]));
    const left = [...this.#members].filter(([id]) => !found.has(id));
    // This comes first, so that the health is not NORMAL for a moment when a failing part goes.
    this.#blindSpots.showMissing(left.map(([, { reader }]) => reader), readers);
    for (const [id, { rows }] of left) {
      rows.remove();
      this.#members.delete(id);
    }
    for (const [id, reader] of found) {
      const member = this.#members.get(id);
      if (member) member.reader = reader;
      else if (this.#members.size < capacity * readersEach) {
        const rows = new SuppliedRows(this.#context.table, reader);
        this.#members.set(id, { reader, rows, hasAnswered: false, seemsGone: false });
      } else this.#warn(`The host has more than ${capacity} ${name}; the others are not watched`);
    }
    this.#blindSpots.showLeftOut(readers.filter((reader) => !this.#members.has(idOf(reader))));
  }

  #readNext(waiting: Member[]): void {
    if (this.#isStopped) return;
    const member = waiting.shift();
    if (!member) return this.#endRound();
    const { reader } = member;
    this.#context.reads.run([member, reader.device ?? member, this.#area], () => reader.read(), (readings) => {
      if (this.#isStopped) return;
      member.hasAnswered = true;
      member.seemsGone = false;
      member.rows.show(readings);
      this.#readNext(waiting);
    }, (error) => {
      if (this.#isStopped) return;
      const isGone = error instanceof DeviceError && error.trouble === "gone";
      const mayHaveLeft = isGone && member.hasAnswered && !member.seemsGone;
      member.seemsGone = isGone;
      if (mayHaveLeft) {
        // What was unplugged has not failed, so look at what there is before saying so.
        this.#rediscoverAtMs = 0;
        return this.#job.start(0);
      }
      member.rows.show(failureOf(member, error));
      this.#readNext(waiting);
    });
  }

  #endRound(): void {
    const { periodMs } = this.#area;
    // Rounds begin on whole periods, so that the areas wake an idle process together.
    this.#job.start(periodMs - this.#context.loop.nowMs % periodMs);
    this.#onFirstRound?.();
    this.#onFirstRound = undefined;
  }

  #warn(message: string): void {
    if (!this.#warned.has(message) && !this.#isStopped) this.#context.loop.log.warn(message);
    this.#warned.add(message);
  }
}

function failureOf({ reader, hasAnswered }: Member, error: unknown): MtcError {
  if (error instanceof OverdueError) {
    return new MtcError("sensorFailure", `Cannot read ${reader.component.at(-1)!.label}: ${error.message}`);
  }
  // What has been missing or forbidden from the start is not fitted.
  const isAbsent = !hasAnswered && error instanceof DeviceError && error.trouble !== "failed";
  return isAbsent ? noReading(error.message) : new MtcError("sensorFailure", messageOf(error));
}
