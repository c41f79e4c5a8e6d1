import type { StatusCode } from "../../../opcua/types/builtin.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import type { MtcError, MtcErrorCode } from "../../device/errors.ts";
import type { Sample } from "../../device/sample.ts";

/** The status code that each error has over OPC UA. */
export const STATUS_OF_ERROR: Readonly<Record<MtcErrorCode, StatusCode>> = {
  communication: Status.BadCommunicationError,
  unknownName: Status.BadNodeIdUnknown,
  noKeySwitch: Status.BadConfigurationError,
  illegalValue: Status.BadOutOfRange,
  cannotOpen: Status.BadNoCommunication,
  oldFirmware: Status.BadNotSupported,
  noDisplay: Status.BadNotConnected,
  noScanCodes: Status.BadConfigurationError,
  malformedName: Status.BadNodeIdInvalid,
  unsupported: Status.BadNotSupported,
  wrongMode: Status.BadInvalidState,
  notOneElement: Status.BadWriteNotSupported,
  readOnly: Status.BadNotWritable,
  sensorFailure: Status.BadSensorFailure,
  refused: Status.BadDeviceFailure,
  busy: Status.BadResourceUnavailable,
  waiting: Status.BadWaitingForInitialData,
  closed: Status.BadShutdown,
};

/** The status of an operation that ended with this error, or with none. */
export function statusOfOutcome(error: MtcError | undefined): StatusCode {
  return error ? STATUS_OF_ERROR[error.code] : Status.Good;
}

/** The status that a sample is served with. */
export function statusOfSample({ value, error }: Sample): StatusCode {
  return error && value !== undefined ? Status.UncertainNoCommunicationLastUsableValue : statusOfOutcome(error);
}
