// The columns that tell the line how one of the MTC's own variables behaves. A custom variable has none of them.
import type { VariableDefinition } from "./definition.ts";

/** What a variable needs of the hardware, beyond the board having it at all. */
export type Need = "cModel" | "display" | "firmware" | "keySwitch" | "scanCodes";

/** How a variable is worked out from another. One that is commanded follows its source only until it has a value. */
export interface View {
  readonly of: string;
  /** Each bit as an element, each four elements as a byte, or the number cut off at 100. */
  readonly as: "bits" | "packedLeds" | "percent";
}

/** The rules that tie a write to other variables. */
export type WriteRuleName = "display" | "default" | "leds" | "level" | "levelMode" | "feed" | "timeout";

/** A row of the table, as the line sees it. */
export interface MtcDefinition extends VariableDefinition {
  /** Read at once on the C models, with no command exchange. */
  readonly direct?: boolean;
  readonly needs?: readonly Need[];
  /** The device has no register for it. It is a view, or keeps its start value. */
  readonly computed?: boolean;
  readonly view?: View;
  /** Its value while it has neither a register to read nor a source. */
  readonly start?: number | string;
  /** A reading outside these is no measurement, but the sign of a broken or missing sensor. */
  readonly plausible?: readonly [low: number, high: number];
  /** From this number on, the device is saying that the variable's last need is not met. */
  readonly absentFrom?: number;
  /** It shows keys: it is read first, every change counts, and an old value is never shown. */
  readonly momentary?: boolean;
  /** Key events come from it, so it is scanned at full speed whenever it is scanned at all. */
  readonly givesKeyEvents?: boolean;
  /** Each key level has its own. */
  readonly perLevel?: boolean;
  /** It survives power-off. The software controller keeps it in the state folder. */
  readonly kept?: boolean;
  /** The device loses it with its power, so it is written again when contact returns. */
  readonly restored?: boolean;
  /** Its writes go ahead of all other traffic. */
  readonly urgent?: boolean;
  /** For an array, whether a write takes exactly one element, or may take a run of them. */
  readonly elementWrites?: "single" | "run";
  readonly writeRule?: WriteRuleName;
}
