import { messageOf } from "../../hal/loop/logger.ts";
import { suggestion } from "../base/suggest.ts";
import { UsageError } from "../base/usage_error.ts";
import type { Command, Flag, Flags } from "./command.ts";

/** How the flag of a field is typed: `--update-key` for `updateKey`. */
export function flagName(field: string): string {
  return `--${field.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}

/** Reads the words after a command's name. Any mistake is a `UsageError`. */
export function parseArguments(
  command: Command,
  words: readonly string[],
): { flags: Record<string, unknown>; args: string[] } {
  const typed = new Map<string, string[]>();
  const args: string[] = [];
  const rest = [...words];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === "--") args.push(...rest.splice(0));
    else if (!isFlag(word)) args.push(word);
    else {
      const [field, text] = takeFlag(command.flags, word, rest);
      typed.set(field, [...typed.get(field) ?? [], text]);
    }
  }
  checkCount(command.args ?? "", args);
  const values = Object.entries(command.flags).map(([field, flag]) => [field, valueOf(field, flag, typed.get(field))]);
  return { flags: Object.fromEntries(values), args };
}

/** A negative number and a lone `-` are values, which `parseArgs` of node:util would not allow. */
function isFlag(word: string): boolean {
  return /^-(?![\d.]|inf(inity)?$|$)/i.test(word);
}

function takeFlag(flags: Flags, word: string, rest: string[]): [field: string, text: string] {
  const [, name, attached] = /^(--[^=]*|-.)=?(.+)?$/s.exec(word)!;
  const fields = Object.keys(flags);
  const field = fields.find((field) => flagName(field) === name.toLowerCase() || `-${flags[field].short}` === name);
  if (field === undefined) {
    const typed = name.startsWith("--") ? name : word;
    throw new UsageError(`unknown flag ${typed}; ${suggestion(typed, [...fields.map(flagName), "--help"])}`);
  }
  const { value } = flags[field];
  if (value === undefined) {
    if (attached !== undefined) throw new UsageError(`${name} takes no value`);
    return [field, ""];
  }
  const text = word === name && rest.length > 0 && !isFlag(rest[0]) ? rest.shift() : attached;
  if (!text) throw new UsageError(`${name} needs a value: ${value}`);
  return [field, text];
}

function valueOf(field: string, flag: Flag, typed: string[] | undefined): unknown {
  if (flag.value === undefined) return typed !== undefined;
  const name = flagName(field);
  const texts = typed ?? (flag.default === undefined ? [] : [flag.default]);
  if (flag.required && texts.length === 0) throw new UsageError(`${name} ${flag.value} is missing`);
  try {
    const values = texts.map((text) => flag.parse ? flag.parse(text) : text);
    return flag.multiple ? values : values.at(-1);
  } catch (error) {
    throw new UsageError(`${name}: ${messageOf(error)}`);
  }
}

function checkCount(pattern: string, args: readonly string[]): void {
  const names = pattern.match(/\[[^\]]*\]\S*|\S+/g) ?? [];
  const required = names.filter((name) => !name.startsWith("["));
  if (args.length < required.length) throw new UsageError(`${required[args.length].replace("...", "")} is missing`);
  if (args.length > names.length && !/\.\.\.|\[-- /.test(pattern)) {
    throw new UsageError(`unexpected argument ${JSON.stringify(args[names.length])}`);
  }
}
