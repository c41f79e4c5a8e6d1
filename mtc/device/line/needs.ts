import { MtcError, type MtcErrorCode } from "../errors.ts";
import type { Need } from "../mtc_definition.ts";
import type { VariableName } from "../variables.ts";
import type { Sample } from "../sample.ts";

/** How to tell from one variable whether a need of others is met. On a board without that variable, it is. */
export interface NeedTest {
  readonly shownBy: VariableName;
  readonly code: MtcErrorCode;
  readonly reason: string;
  isUnmet(sample: Sample): boolean;
}

/** The needs that depend on the device. That of a C model shows in the board's layout. */
export const NEED_TESTS: Readonly<Partial<Record<Need, NeedTest>>> = {
  firmware: {
    shownBy: "MtcVersion",
    code: "oldFirmware",
    reason: "needs MTC firmware 00.10 or later",
    isUnmet: ({ value }: Sample): boolean => isBefore0010(String(value)),
  },
  display: {
    shownBy: "FpdNumber",
    code: "noDisplay",
    reason: "needs a display, and none is connected",
    isUnmet: ({ value }: Sample): boolean => value === 0,
  },
  scanCodes: {
    shownBy: "ScanCodesStateRom",
    code: "noScanCodes",
    reason: "needs scan codes, and this key level has none in ROM",
    isUnmet: ({ value }: Sample): boolean => value === false,
  },
  keySwitch: {
    shownBy: "KeySwitchesOffset",
    code: "noKeySwitch",
    reason: "needs a key switch, and none is defined",
    isUnmet: ({ error }: Sample): boolean => error?.code === "noKeySwitch",
  },
};

/** The error that a variable has while a need of it is not met. */
export function unmetNeed(name: string, test: NeedTest): MtcError {
  return new MtcError(test.code, `${name} ${test.reason}`);
}

/** Goes by the first number like 00.09 in the text that is not part of a date. */
function isBefore0010(version: string): boolean {
  const match = /(?<![\d.])(\d{1,2})\.(\d\d)(?!\d|\.\d)/.exec(version);
  return match !== null && Number(match[1]) === 0 && Number(match[2]) < 10;
}
