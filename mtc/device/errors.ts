/** Why access to a variable failed. */
export type MtcErrorCode =
  /** A timeout or a bad checksum after retries, or a device that has gone. */
  | "communication"
  | "unknownName"
  | "noKeySwitch"
  | "illegalValue"
  | "cannotOpen"
  | "oldFirmware"
  | "noDisplay"
  | "noScanCodes"
  | "malformedName"
  /** This model or board lacks the variable. */
  | "unsupported"
  /** A level other than 0 in mode 0. */
  | "wrongMode"
  /** MkeyLeds written as a whole or as a range. */
  | "notOneElement"
  | "readOnly"
  /** The device answers, but this sensor has no reading. */
  | "sensorFailure"
  /** The device answers, and says no. */
  | "refused"
  /** Too many requests are waiting. */
  | "busy"
  /** Not read yet. */
  | "waiting"
  | "closed";

/** The numbers that PVI has for these errors. */
const PVI_NUMBERS: Readonly<Partial<Record<MtcErrorCode, number>>> = {
  communication: 14871,
  unknownName: 14873,
  noKeySwitch: 14874,
  illegalValue: 14875,
  cannotOpen: 14876,
  oldFirmware: 14877,
  noDisplay: 14878,
  noScanCodes: 14879,
  malformedName: 14880,
};

/** A failed access to the MTC. */
export class MtcError extends Error {
  /** Always "MtcError". */
  override readonly name: string = "MtcError";
  /** Which kind of failure it is. The message gives the cause. */
  readonly code: MtcErrorCode;
  /** The number of the same error in PVI, where it has one. */
  readonly pviNumber: number | undefined;

  /** Makes an error whose message is one plain line. */
  constructor(code: MtcErrorCode, message: string) {
    super(message);
    this.code = code;
    this.pviNumber = PVI_NUMBERS[code];
  }
}

/** Reports the end of an operation: with nothing when it worked. */
export type Done = (error?: MtcError) => void;
