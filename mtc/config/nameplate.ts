import * as s from "../base/toml/schema.ts";

/** What the owner calls a panel. A text that is not given is empty. */
export interface NameplateTags {
  readonly name: string;
  readonly location: string;
  readonly assetId: string;
}

const MAX_TAG_LENGTH = 128;

/** Returns the text of a tag, or throws a RangeError that says why it cannot be one. */
export function checkTag(text: string): string {
  if ([...text].length > MAX_TAG_LENGTH) throw new RangeError(`is longer than ${MAX_TAG_LENGTH} characters`);
  if (/\p{Cc}/u.test(text)) throw new RangeError("must be one line, with no control characters");
  return text;
}

const tag = s.optional(s.convert(s.text(), checkTag), "");

/** Reads the `[nameplate]` section. */
export const nameplateSection: s.Schema<NameplateTags> = s.table({ name: tag, location: tag, assetId: tag });
