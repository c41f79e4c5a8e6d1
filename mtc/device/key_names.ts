import * as s from "../base/toml/schema.ts";

/** The user's names for keys and LEDs, by number. */
export interface KeyNames {
  readonly keys?: ReadonlyMap<number, string>;
  readonly leds?: ReadonlyMap<number, string>;
}

const LONGEST_NAME = 64;

/** The number of a key or an LED. */
export const KEY_NUMBER: s.Schema<number> = s.integer(0, 127);

/** That number where TOML has a key, and so text. */
export const KEY_NUMBER_AS_KEY: s.Schema<number> = (value, place) =>
  KEY_NUMBER(/^\d+$/.test(`${value}`) ? Number(value) : value, place);

const name: s.Schema<string> = s.convert(s.text(), (given) => {
  const text = given.trim();
  if (text === "") throw new Error("is empty");
  if (text.length > LONGEST_NAME) throw new Error(`is longer than ${LONGEST_NAME} characters`);
  if (/\p{Cc}/u.test(text)) throw new Error("must be one line, with no control characters");
  return text;
});

const names: s.Schema<Map<number, string>> = (value, place) => {
  // People also write it the other way round.
  const swapped = Object.entries(value ?? {}).find(([key, given]) => !/^\d+$/.test(key) && typeof given === "number");
  if (!swapped) return s.map(name, KEY_NUMBER_AS_KEY)(value, place);
  const [key, number] = swapped;
  throw new s.SchemaError(`the number comes first; write ${number} = ${JSON.stringify(key)}`, [...place.keys, key]);
};

/** The `[names]` section, with its tables `keys` and `leds`. */
export const keyNamesSchema: s.Schema<KeyNames> = s.table({ keys: names, leds: names });
