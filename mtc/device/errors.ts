/** Every way in which access to a variable can fail, with the number that PVI gives it, if any. */
export const PVI_NUMBERS = {
  /** A timeout or a bad checksum after retries, or a device that has gone. */
  communication: 14871,
  unknownName: 14873,
  noKeySwitch: 14874,
  illegalValue: 14875,
  cannotOpen: 14876,
  oldFirmware: 14877,
  noDisplay: 14878,
  noScanCodes: 14879,
  malformedName: 14880,
  /** This model or board lacks the variable. */
  unsupported: undefined,
  /** A level other than 0 in mode 0. */
  wrongMode: undefined,
  /** MkeyLeds written as a whole or as a range. */
  notOneElement: undefined,
  readOnly: undefined,
  /** The device answers, but this sensor has no reading. */
  sensorFailure: undefined,
  /** The device answers, and says no. */
  refused: undefined,
  /** Too many requests are waiting. */
  busy: undefined,
  /** Not read yet. */
  waiting: undefined,
  closed: undefined,
} as const;

/** Why access to a variable failed. */
export type MtcErrorCode = keyof typeof PVI_NUMBERS;

/** A failed access to the MTC. */
export class MtcError extends Error {
  override readonly name: string = "MtcError";
  readonly code: MtcErrorCode;
  /** The number of the same error in PVI, where it has one. */
  readonly pviNumber: number | undefined;

  constructor(code: MtcErrorCode, message: string) {
    super(message);
    this.code = code;
    this.pviNumber = PVI_NUMBERS[code];
  }
}

/** Reports the end of an operation: with nothing when it worked. */
export type Done = (error?: MtcError) => void;
