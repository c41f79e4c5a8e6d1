import { readFile } from "../../../hal/files/whole_file.ts";
import { decodeText } from "../../../hal/files/text.ts";
import { printable } from "../../../hal/loop/printable.ts";
import { type BudgetedOptions, BudgetedReader, ValueBudget } from "../../../opcua/codec/json/budget.ts";
import { fromJson, type Json, parseJson, stringifyJson, toJson } from "../../../opcua/codec/json/json.ts";
import { JSON_FORMS, STANDARD_NAMESPACE } from "../../../opcua/codec/json/options.ts";
import { standardTypes } from "../../../opcua/codec/standard.ts";
import { encode as encodeBinary, type Type } from "../../../opcua/codec/type.ts";
import { messageFromJson } from "../../../opcua/parts/pubsub/messages/json_decode.ts";
import { messageToJson } from "../../../opcua/parts/pubsub/messages/json_encode.ts";
import { decodeUadp, encodeUadp } from "../../../opcua/parts/pubsub/messages/uadp.ts";
import { StatusError } from "../../../opcua/types/status.ts";
import { closest } from "../../base/suggest.ts";
import { type Command, defineCommand, type Invocation, oneOf } from "../command.ts";

const MAX_INPUT_BYTES = 64 * 1024 * 1024;

/** The value of each ASCII character as a hex digit, or -1. */
const HEX_DIGITS = Int8Array.from(
  { length: 128 },
  (_, code) => "0123456789abcdef".indexOf(String.fromCharCode(code).toLowerCase()),
);

/** Stands for a network message of Part 14, which is no data type. */
const PUBSUB = "PubSub";

const FLAGS = {
  type: {
    short: "t",
    value: "TYPE",
    default: "Variant",
    parse: typeNamed,
    help: "Any built-in or standard type, or PubSub",
  },
  output: { short: "o", value: "FILE", help: "Write to this file instead of standard output" },
  hex: { help: "The binary side is hex text" },
  namespace: { value: "URI", multiple: true, help: "The URI of namespace 1; repeat it for 2, 3 and so on" },
  server: { value: "URI", multiple: true, help: "The URI of server 1, for svu=; repeat it for 2, 3 and so on" },
  json: { help: "Changes nothing: one side is always JSON" },
} as const;

const ENCODE_FLAGS = {
  ...FLAGS,
  form: {
    value: "FORM",
    default: "reversible",
    parse: oneOf(JSON_FORMS),
    help: "reversible or non-reversible (1.04), compact or verbose (1.05)",
  },
  pretty: { help: "Indent the JSON" },
} as const;

type Run = Invocation<typeof FLAGS>;

export const encode: Command = defineCommand({
  args: "[FILE]",
  flags: ENCODE_FLAGS,
  details: "Reads FILE, or standard input.",
  examples: ["ua2json encode -t ReadRequest --form verbose --pretty request.bin", "ua2json encode --hex value.hex"],
  async run(run): Promise<void> {
    const { type, hex, form, pretty } = run.flags;
    const json = await convert(run, (input, name) => {
      const bytes = hex ? parseHex(decodeText(input, name)) : input;
      const options = { ...optionsOf(run), form }, reader = new BudgetedReader(bytes, options.budget);
      if (type === PUBSUB) return messageToJson(withHint(bytes, hex, () => decodeUadp(reader)), options);
      return toJson(
        type,
        withHint(bytes, hex, () => decodeAll(type, reader)),
        options,
      );
    });
    await deliver(run, textOf(json, pretty ? 2 : 0));
  },
});

export const decode: Command = defineCommand({
  args: "[FILE]",
  flags: FLAGS,
  details: "Reads FILE, or standard input, in the reversible form of 1.04 or either form of 1.05.",
  examples: ["ua2json decode --hex value.json", "ua2json decode -t ReadRequest -o request.bin request.json"],
  async run(run): Promise<void> {
    const { type, hex, output } = run.flags;
    if (!hex && !output && run.out.isTerminal) throw new Error("Will not print binary to a terminal; use --hex or -o");
    const bytes = await convert(run, (input, name) => {
      const json = parseJson(decodeText(input, name), new ValueBudget()), options = optionsOf(run);
      if (type === PUBSUB) return encodeUadp(messageFromJson(json, options));
      return encodeBinary(type, fromJson(type, json, options));
    });
    await deliver(run, hex ? bytes.toHex() : bytes);
  },
});

function typeNamed(text: string): Type | typeof PUBSUB {
  const names = [...standardTypes().keys(), PUBSUB];
  const name = names.find((name) => name.toLowerCase() === text.toLowerCase());
  if (name !== undefined) return standardTypes().get(name) ?? PUBSUB;
  const likely = closest(text, names);
  throw new Error(`${text} is not a built-in or standard type${likely ? `; did you mean ${likely}?` : ""}`);
}

function optionsOf({ flags }: Run): BudgetedOptions {
  const namespaces = [STANDARD_NAMESPACE, ...flags.namespace];
  return { namespaces, servers: [null, ...flags.server], budget: new ValueBudget() };
}

function textOf(json: Json, indent: number): string {
  try {
    return stringifyJson(json, indent);
  } catch (error) {
    throw error instanceof RangeError ? new Error("The JSON would be over the limit of 512 MiB") : error;
  }
}

async function convert<T>(run: Run, work: (input: Uint8Array, name: string) => T): Promise<T> {
  const path = run.args[0] === "-" ? undefined : run.args[0];
  const name = path ?? "standard input";
  const input = await (path ? readFile(run.files, path, MAX_INPUT_BYTES) : run.readInput(MAX_INPUT_BYTES));
  if (input.length === 0) throw new Error(`${name} is empty`);
  try {
    return work(input, name);
  } catch (error) {
    throw error instanceof StatusError || error instanceof SyntaxError ? new Error(`${name}: ${error.message}`) : error;
  }
}

/** Takes hex as dumps and listings give it: any letter case, with blanks, commas, colons and `0x` between bytes. */
function parseHex(text: string): Uint8Array {
  const bytes = new Uint8Array((text.length >> 1) + 1);
  let digits = 0;
  for (let at = 0, groupAt = 0; at <= text.length; at++) {
    const digit = HEX_DIGITS[text.charCodeAt(at)] ?? -1;
    if (at === groupAt && text[at] === "0" && (text[at + 1] === "x" || text[at + 1] === "X")) {
      at++;
    } else if (digit >= 0) {
      bytes[digits >> 1] |= digits++ % 2 === 0 ? digit << 4 : digit;
    } else if (at < text.length && text[at] !== " " && !/[\s,:]/.test(text[at])) {
      throw new SyntaxError(`At offset ${at}: '${text[at]}' is not a hex digit`);
    } else if (digits % 2 === 1 && !/^\n[\da-f]/i.test(text.slice(at, at + 2))) {
      // Only a tool that folds long lines may cut a byte in two.
      throw new SyntaxError(`At offset ${at - 1}: half a byte is left over, as each takes two digits`);
    } else {
      groupAt = at + 1;
    }
  }
  return bytes.subarray(0, digits >> 1);
}

function decodeAll(type: Type, reader: BudgetedReader): unknown {
  const value = type.decode(reader);
  if (reader.remaining > 0) reader.fail(`the ${type.name} ends here, but the input has ${reader.end} bytes`);
  return value;
}

/** Adds advice to the error for bytes that look like text. */
function withHint<T>(bytes: Uint8Array, wasHex: boolean, decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    if (!(error instanceof StatusError) || wasHex) throw error;
    const start = new TextDecoder().decode(bytes.subarray(0, 64));
    const hint = /^[\da-f\s]{2,}$/i.test(start) ? "; for hex text add --hex" : "";
    throw new StatusError(error.status, `${error.reason}${/^\s*\{\s*"/.test(start) ? "; JSON goes to decode" : hint}`);
  }
}

/** The file is opened only now, so bad input leaves it as it was. */
async function deliver(run: Run, content: Uint8Array | string): Promise<void> {
  const { output } = run.flags;
  if (output === undefined || output === "-") {
    return run.out.raw(typeof content === "string" ? `${content.replace(/[^\n -~]+/g, printable)}\n` : content);
  }
  const file = await run.files.create(output, (await run.files.stat(output))?.mode ?? 0o644);
  try {
    await file.write(typeof content === "string" ? new TextEncoder().encode(`${content}\n`) : content);
  } finally {
    await file.close();
  }
}
