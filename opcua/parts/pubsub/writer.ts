import type { DataValue } from "../../types/builtin.ts";
import type { DataSet } from "./data_set.ts";
import type { Field, Frame } from "./messages/message.ts";

/** A writer with all its settings. */
export interface WriterSettings {
  readonly id: number;
  readonly name: string;
  readonly keyFrameCount: number;
  readonly dataSet: DataSet;
}

/** Turns a data set into key frames, delta frames and keep-alives. */
export class DataSetWriter {
  readonly settings: WriterSettings;
  #sequenceNumber: number = 0;
  #intervalsToKeyFrame: number = 0;
  #published: readonly DataValue[] = [];

  constructor(settings: WriterSettings) {
    this.settings = settings;
  }

  /** Makes the next frame a key frame, as subscribers may have missed something. */
  restart(): void {
    this.#intervalsToKeyFrame = 0;
  }

  /** The frame for this interval; none if no key frame is due and nothing has changed. */
  nextFrame(timestamp: Date): Frame | undefined {
    const { dataSet: { values, metaData }, keyFrameCount } = this.settings;
    const isKeyFrame = this.#intervalsToKeyFrame-- === 0;
    if (isKeyFrame) this.#intervalsToKeyFrame = keyFrameCount - 1;
    const fields = values.flatMap((value, index): Field | [] =>
      isKeyFrame || value !== this.#published[index] ? { index, name: metaData.fields[index].name!, value } : []
    );
    if (fields.length === 0) return undefined;
    this.#published = [...values];
    const frame = this.#frame(fields.length === values.length ? "keyframe" : "deltaframe", timestamp, fields);
    this.#sequenceNumber = (this.#sequenceNumber + 1) >>> 0;
    return frame;
  }

  keepAlive(timestamp: Date): Frame {
    return this.#frame("keepalive", timestamp, []);
  }

  #frame(kind: Frame["kind"], timestamp: Date, fields: Field[]): Frame {
    const { id: writerId, dataSet } = this.settings;
    const version = dataSet.metaData.configurationVersion;
    return { kind, writerId, sequenceNumber: this.#sequenceNumber, timestamp, version, fields };
  }
}
