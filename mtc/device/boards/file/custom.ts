import { closest } from "../../../base/suggest.ts";
import * as s from "../../../base/toml/schema.ts";
import { boundsOf, isFloat, isNumeric, VARIABLE_TYPES, type VariableDefinition } from "../../definition.ts";
import { mtcNameOf } from "../../line/names.ts";
import { NAME, withoutAbsent } from "./common.ts";

/** The keys that place a variable on its bus, and what they come to. */
export interface Placing<Place> {
  readonly shape: Readonly<Record<string, s.Schema<unknown>>>;
  /** Checks the keys against one another. It may throw a `SchemaError`. */
  place(given: never): Place;
}

/** How many variables `[custom]` may hold. */
const CUSTOM_CAPACITY = 512;
const LONGEST_NAME = 64;

/** The other nodes whose ids have no dot, and the alarms that have no variable. */
export const RESERVED_NAMES: readonly string[] = [
  ...["MTC", "MtcType", "PcComponentType", "Host", "Program", "Simulator", "Alarms", "ContactLost", "WatchdogReset"],
  ...["KeyEventType", "WatchdogEventType", "WatchdogArmedEventType", "WatchdogDisarmedEventType"],
  ...["WatchdogResetEventType", "PubSub", "SoftwareUpdate"],
];

/** What people write for a type, or for an access, in place of our word. */
const TYPE_WORDS: Readonly<Record<string, string>> = {
  ...{ bool: "Boolean", int8: "SByte", uint8: "Byte", float32: "Float", real: "Float", float64: "Double" },
  ...{ lreal: "Double", word: "UInt16", dword: "UInt32", dint: "Int32", udint: "UInt32", text: "String" },
};
const ACCESS_WORDS: Readonly<Record<string, string>> = { read: "R", ro: "R", write: "W", wo: "W", readwrite: "RW" };
const UNIT_SPELLINGS: Readonly<Record<string, string>> = {
  "ºC": "°C",
  "℃": "°C",
  "degC": "°C",
  "rpm": "1/min",
  "RPM": "1/min",
};

function choiceOr<const Word extends string>(words: readonly Word[], others: Record<string, string>): s.Schema<Word> {
  return (value, place) => {
    const folded = typeof value === "string" ? s.fold(value) : "";
    return s.choice(words)(Object.hasOwn(others, folded) ? others[folded] : value, place);
  };
}

const line = (longest: number): s.Schema<string> =>
  s.convert(NAME, (text) => {
    if (text.length > longest) throw new Error(`is longer than ${longest} characters`);
    if (/\p{Cc}/u.test(text)) throw new Error("must be one line, with no control characters");
    return text.trim();
  });

const range: s.Schema<[number, number]> = s.convert(s.list(s.number()), (ends) => {
  if (ends.length !== 2) throw new Error("must be two numbers, such as [0, 100]");
  if (ends[0] >= ends[1]) throw new Error("must go from the lower number to the higher");
  return [ends[0], ends[1]];
});

const DESCRIBING = {
  type: choiceOr(VARIABLE_TYPES, TYPE_WORDS),
  access: s.optional(choiceOr(["R", "W", "RW"], ACCESS_WORDS), "R"),
  role: s.optional(s.choice(["operator", "watchdog", "admin"])),
  unit: s.optional(s.convert(line(16), (unit) => Object.hasOwn(UNIT_SPELLINGS, unit) ? UNIT_SPELLINGS[unit] : unit)),
  range: s.optional(range),
  states: s.optional(s.list(line(64), 256)),
  title: s.optional(line(64)),
  description: s.optional(line(500)),
};

type Description = { readonly [Key in keyof typeof DESCRIBING]: s.Infer<(typeof DESCRIBING)[Key]> };

/** The `[custom]` table. `placingOf` gives the bus's own keys for a variable of this type and access. */
export function customSchema<Place>(
  placingOf: (definition: VariableDefinition) => Placing<Place>,
): s.Schema<{ definition: VariableDefinition; place: Place }[]> {
  return (value, place) => {
    const taken = new Map<string, string>();
    const name = s.convert(s.text(), (name) => checkName(name, taken));
    const entry: s.Schema<{ definition: VariableDefinition; place: Place }> = (value, place) => {
      // The type decides which other keys there may be, so the describing keys are read first.
      const describing = s.convert(s.table(DESCRIBING), (given) => definitionOf(`${place.keys.at(-1)}`, given));
      const definition = describing(s.convert((value) => value, withDescribingKeys)(value, place), place);
      const placing = placingOf(definition);
      const whole = s.convert(s.table({ ...DESCRIBING, ...placing.shape }), (given) => {
        const own = Object.entries(given).filter(([key]) => key in placing.shape);
        return placing.place(Object.fromEntries(own) as never);
      });
      return { definition, place: whole(value, place) };
    };
    const entries = [...s.map(entry, name)(value, place).values()];
    if (entries.length > CUSTOM_CAPACITY) {
      throw new s.SchemaError(`has more than ${CUSTOM_CAPACITY} variables`, place.keys);
    }
    return entries;
  };
}

function withDescribingKeys(value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  const entries = Object.entries(value);
  const hasType = entries.some(([key]) => s.fold(key) === "type");
  // A misspelt `type` stays in, so that it is reported with a suggestion and not as missing.
  const isKept = (key: string): boolean =>
    Object.hasOwn(DESCRIBING, s.fold(key)) || (!hasType && closest(key, ["type"]) !== undefined);
  const [first] = entries;
  if (
    !hasType && entries.length > 0 && entries.every(([, inner]) => typeof inner === "object" && !Array.isArray(inner))
  ) {
    throw new Error(`a name has no dot; write it without ".${first[0]}", or with _`);
  }
  return Object.fromEntries(entries.filter(([key]) => isKept(key)));
}

function checkName(name: string, taken: Map<string, string>): string {
  if (!/^[A-Za-z]\w*$/.test(name) || name.length > LONGEST_NAME) {
    const likely = name.normalize("NFD").replace(/\p{M}/gu, "").replace(/\W+/g, "_").replace(/^[\d_]+|_$/g, "");
    const advice = likely && likely.length <= LONGEST_NAME ? `; write ${likely}, and give the rest as its title` : "";
    throw new Error(
      `a name has up to ${LONGEST_NAME} English letters, digits and _, and starts with a letter${advice}`,
    );
  }
  const folded = name.toLowerCase();
  if (mtcNameOf(name)) {
    throw new Error(`is the MTC's own ${mtcNameOf(name)}; place it with those, or choose another name`);
  }
  const isReserved = RESERVED_NAMES.some((reserved) => reserved.toLowerCase() === folded);
  if (isReserved) throw new Error("is the name of another node; choose another");
  if (taken.has(folded)) throw new Error(`differs from ${taken.get(folded)} only in letter case`);
  taken.set(folded, name);
  return name;
}

function definitionOf(name: string, given: Description): VariableDefinition {
  const { type, access, role, unit, states, title = name, description = title } = given;
  checkDescription(given);
  const isMeasured = access === "R" && isNumeric(type) && !states && (isFloat(type) || unit !== undefined);
  return withoutAbsent({
    ...{ name, type, access, unit, states, description, label: title, writer: role, group: "Custom" as const },
    range: states && type !== "Boolean" ? [0, states.length - 1] as const : given.range,
    measured: isMeasured,
    watched: access !== "W",
    history: access !== "W" && type !== "String",
  });
}

function checkDescription({ type, access, role, unit, range, states }: Description): void {
  const refuse = (key: string, problem: string): never => {
    throw new s.SchemaError(problem, [key]);
  };
  if (role && access === "R") refuse("role", 'says who may write, so give access = "RW" too');
  for (const [key, given] of Object.entries({ unit, range })) {
    if (given && !isNumeric(type)) refuse(key, `is for numbers, and this is a ${type}`);
    if (given && states) refuse(key, "does not go with states");
  }
  const [lowest, highest] = boundsOf(type);
  if (range && (range[0] < lowest || range[1] > highest)) {
    refuse("range", `a ${type} holds only ${lowest} to ${highest}`);
  }
  if (!states) return;
  if (type === "String" || isFloat(type)) {
    refuse("states", `are for a Boolean or a whole number, and this is a ${type}`);
  }
  if (type === "Boolean" && states.length !== 2) refuse("states", "must be two texts: for false, then for true");
  if (states.length < 2 || states.length - 1 > highest) {
    refuse("states", `must be from 2 to ${Math.min(highest + 1, 256)} texts`);
  }
}
