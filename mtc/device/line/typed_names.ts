import type { MtcValues, VariableName, WritableName } from "../generated/variable_types.ts";
import type { Value } from "../sample.ts";

/** A variable's name, or any spelling that PVI takes, such as `mkeyleds[12]` or `CD="/RO=CpuTemperature"`. */
export type NameText = VariableName | (string & Record<never, never>);

/** The type of the value that a name stands for; of any value, unless it is one of the MTC's, spelt as in the table. */
export type ValueAt<Text extends string> = Text extends VariableName ? MtcValues[Text]
  : Text extends `${infer Name extends VariableName}[${number}]`
    ? MtcValues[Name] extends readonly (infer Element)[] ? Element : Value
  : Value;

/** What may be written to a name: nothing, if it is spelt as in the table and cannot be written. */
export type WriteValue<Text extends string> = Text extends "MkeyLeds" ? never
  : Text extends Exclude<VariableName, WritableName> | `${Exclude<VariableName, WritableName>}[${number}]` ? never
  : ValueAt<Text>;
