/** What the parser says of text that is not TOML. */
export interface SyntaxFault {
  readonly message: string;
  /** Counted from 1. */
  readonly line: number;
}

/** The patterns below take more than linear time, so they see only this much of a line. */
const LONGEST_EXPLAINED_LINE = 400;
const STRING_OR_COMMENT = /"(?:[^"\\]|\\.)*"|'[^']*'|#.*/g;
const VALUE_END = String.raw`\s*(?:[,}\]]|$)`;
const SOUND_VALUE = String.raw`true|false|0x[\da-fA-F_]+|[+-]?\d[\d_]*(?:\.\d+)?(?:[eE][+-]?\d+)?`;

const value = (pattern: string): RegExp => new RegExp(String.raw`=\s*(?:${pattern})${VALUE_END}`);

/** The usual slips, as they look in a line without its strings and comment, each with its cure. */
const CURES: readonly (readonly [RegExp, string])[] = [
  [/[“”„‘’]/, 'use straight quotes (")'],
  [/[\u00a0\u200b\u3000]/, "the line holds a non-breaking or invisible space; type it again"],
  [/=\s*[−–]/, "use a plain minus (-)"],
  [/^\s*```/, "leave out this line, which belongs to the page that the text was copied from"],
  [/^\s*(;|\/\/)/, "a comment starts with #"],
  [/(^|[{,])\s*[\w.-]+\s*:/, "write key = value"],
  [/\{.*=\s*[^\s,{]+\s+[\w-]+\s*=/, "put a comma before each further key"],
  [value("True|False|TRUE|FALSE|yes|no|on|off"), "write true or false, in lower case"],
  [value(String.raw`-?\d+,\d+`), "write a number without a comma"],
  [value(String.raw`(?:0X|\$|&H)[\da-fA-F]+|\d[\da-fA-F]*[hH]`), "write hexadecimal as in 0x1F"],
  [value(String.raw`-?0\d+`), "leave out the leading zeros"],
  [value(String.raw`-?(?:\.\d+|\d+\.|[\d.]+\s*[/*]\s*[\d.]+)`), "write a number as in 0.1"],
  [value(String.raw`-?[\d.]+\s*(?:m?s|m?V|%|°C)`), "write the number without its unit"],
  [new RegExp(String.raw`=\s*(?!(?:${SOUND_VALUE})${VALUE_END})[^\s"'[{]`), "put text in quotes"],
];

/** The line at fault, and what is wrong with it: its key, the parser's words and, where one is known, the cure. */
export function explainSyntax(fault: SyntaxFault, text: string): SyntaxFault {
  const lines = text.split("\n").slice(0, fault.line).map((line) => line.slice(0, LONGEST_EXPLAINED_LINE));
  const bare = lines.map((line) => line.replace(STRING_OR_COMMENT, (found) => found.startsWith("#") ? "" : '""'));
  const problem = fault.message.split("\n")[0].replace("Invalid TOML document: ", "");
  const at = (index: number, message: string): SyntaxFault => {
    const key = /^\s*([\w.-]+)\s*[=:]/.exec(lines[index] ?? "")?.[1];
    return { line: index + 1, message: key ? `${key}: ${message}` : message };
  };
  const last = fault.line - 1;
  // The parser notices a missing bracket only where the next line begins.
  const before = bare.findLastIndex((line, index) => index < last && line.trim() !== "");
  if (problem.startsWith("expected comma") && isLeftOpen(bare[before] ?? "")) {
    return at(before, "a closing } or ], or a comma, is missing at the end");
  }
  if (problem.includes("redefine")) return at(last, "is given twice, or holds a key twice");
  const cure = CURES.find(([pattern]) => pattern.test(bare[last] ?? ""))?.[1] ??
    (/=\s*"[^"]*\\/.test(lines[last] ?? "") && "put text with backslashes in single quotes");
  return at(last, cure ? `${problem}; ${cure}` : problem);
}

function isLeftOpen(line: string): boolean {
  return line.split(/[{[]/).length > line.split(/[}\]]/).length && !/[,{[]\s*$/.test(line);
}
