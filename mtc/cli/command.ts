import type { Files } from "../../hal/files/files.ts";
import { suggestion } from "../base/suggest.ts";
import type { Output } from "../base/terminal.ts";

/** What a command has of the process. Tests give it another. */
export interface Host {
  /** Standard output, for results. */
  readonly out: Output;
  /** Standard error, for remarks. */
  readonly err: Output;
  readonly files: Files;
  /** Reads an environment variable. */
  env(name: string): string | undefined;
  readonly inputIsTerminal: boolean;
  /** All of standard input; more than `maxBytes` is an error. */
  readInput(maxBytes: number): Promise<Uint8Array>;
  /** Asks on the terminal for a line that is not shown. */
  askSecret(prompt: string): Promise<string>;
  /** Runs a command of this program in a child process. It returns nothing, or the message of a failure. */
  runSelf(args: string[]): Promise<string | undefined>;
  /** From this call on, SIGINT and SIGTERM abort the signal instead of ending the process. */
  stopSignal(): AbortSignal;
}

/** A flag. The field `updateKey` is typed `--update-key`. */
export interface Flag {
  readonly help: string;
  /** What its value is called in the help, such as `FILE`. Without one, the flag is a switch. */
  readonly value?: string;
  readonly short?: string;
  readonly required?: true;
  /** It yields a list of all that were given. Otherwise the last one counts. */
  readonly multiple?: true;
  /** What counts as typed when it is absent. */
  readonly default?: string;
  /** Converts the text. What it throws is wrong usage. */
  readonly parse?: (text: string) => unknown;
}

type Parsed<F> = F extends { parse(text: string): infer T } ? T : string;
type FlagValue<F> = F extends { value: string } ? F extends { multiple: true } ? Parsed<F>[]
  : F extends { required: true } | { default: string } ? Parsed<F>
  : Parsed<F> | undefined
  : boolean;

/** A command's flags by field name. */
export type Flags = Readonly<Record<string, Flag>>;

/** What some flags yield. */
export type FlagValues<F extends Flags> = { readonly [Name in keyof F]: FlagValue<F[Name]> };

/** One run of a command. */
export interface Invocation<F extends Flags> extends Host {
  readonly flags: FlagValues<F>;
  /** The arguments that are not flags, those after `--` too. Their number fits `Command.args`. */
  readonly args: readonly string[];
}

/** A command of the program. */
export interface Command<F extends Flags = Flags> {
  /** Its arguments as the help shows them, such as `OBJECT METHOD [ARG...]`. Their number is checked from this. */
  readonly args?: string;
  readonly flags: F;
  /** What the help says beyond the summary in the table of commands. */
  readonly details?: string;
  /** Command lines for the help, without the program's name. */
  readonly examples?: readonly string[];
  /** May return an exit status. A `UsageError` gives status 2 and any other error 1, each with its message alone. */
  run(invocation: Invocation<F>): Promise<number | void> | number | void;
}

/** Declares a command, so that `run` knows the types of its flags. */
export function defineCommand<const F extends Flags>(command: Command<F>): Command {
  return command as unknown as Command;
}

/** `--json`, for a command that prints data. */
export const JSON_FLAG = { help: "Print JSON" } as const;

/** `--state` and `--config`, for a command that touches stored state. `loadSetup` takes their values. */
export const STATE_FLAGS = {
  state: { value: "DIR", help: "The state folder (default: $MTCUA_STATE, or ~/.local/state/mtcua)" },
  config: { value: "FILE", help: "The configuration (default: mtcua.toml in the state folder, if it is there)" },
} as const;

/** A `parse` for one of some words, in any letter case. */
export function oneOf<const Word extends string>(words: readonly Word[]): (text: string) => Word {
  return (text: string): Word => {
    const word = words.find((word) => word.toLowerCase() === text.toLowerCase());
    if (word === undefined) throw new Error(`${JSON.stringify(text)} is unknown; ${suggestion(text, words)}`);
    return word;
  };
}

/** A `parse` for a whole number from `min` to `max`. */
export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text: string): number => {
    if (/^-?\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new Error(`must be a whole number from ${min} to ${max}, not ${JSON.stringify(text)}`);
  };
}
