import { type Logger, messageOf, silentLogger } from "../../../hal/loop/logger.ts";
import { systemLoop } from "../../../hal/system.ts";
import { loadBoard } from "../../device/boards/load.ts";
import { loadSetup } from "../../config/load.ts";
import { MtcError, type MtcErrorCode } from "../../device/errors.ts";
import { Line } from "../../device/line/line.ts";
import { loadMemories } from "../../device/line/persistent_state.ts";
import { definitionOf, VARIABLE_NAMES, type VariableName } from "../../device/variables.ts";
import type { Value } from "../../device/sample.ts";
import { type Command, defineCommand, JSON_FLAG, STATE_FLAGS } from "../command.ts";

/** A variable's value, or why it has none. */
type Finding =
  & { readonly name: VariableName }
  & ({ readonly value: Value } | { readonly error: MtcErrorCode | "writeOnly"; readonly reason: string });

/** What means that something is wrong, rather than that the board is built so. */
const FAULTS: readonly string[] = ["communication", "sensorFailure", "refused"];

/** `mtcua check`. */
export const command: Command = defineCommand({
  flags: {
    board: { value: "NAME|FILE", help: "The board (default: that of the configuration, or sim)" },
    ...STATE_FLAGS,
    json: JSON_FLAG,
  },
  details: "It writes no variable and saves nothing. The exit status is 1 if a device or sensor fails.",
  examples: ["check --board linux", "check --board panel.toml"],
  async run(host): Promise<number> {
    const { flags, out, err } = host;
    const { config, state } = await loadSetup(host, flags);
    const board = await loadBoard(flags.board ?? config.board, host.files);
    const warnings = new Set<string>();
    const log: Logger = { ...silentLogger, warn: (message) => warnings.add(message) };
    const loop = systemLoop(log);
    const stop = new AbortController();
    const running = loop.run(stop.signal);
    let findings: Finding[];
    try {
      const memories = await loadMemories(state, loop, board.simulated);
      await using line = await Line.open({ board, loop, memories, passive: true });
      findings = await Promise.all(VARIABLE_NAMES.map((name) => examine(line, name)));
    } finally {
      stop.abort();
      await running;
      loop.network.close();
    }
    if (flags.json) findings.forEach((finding) => out.json(finding));
    else out.table(findings.map((finding) => [finding.name, describe(finding)]));
    for (const warning of warnings) err.line(`Warning: ${warning}`);
    return warnings.size > 0 || findings.some((finding) => "error" in finding && FAULTS.includes(finding.error))
      ? 1
      : 0;
  },
});

async function examine(line: Line, name: VariableName): Promise<Finding> {
  try {
    const value = await line.read(name);
    return definitionOf(name).access === "W" ? { name, error: "writeOnly", reason: "write-only" } : { name, value };
  } catch (error) {
    if (!(error instanceof MtcError)) throw error;
    return { name, error: error.code, reason: messageOf(error) };
  }
}

function describe(finding: Finding): string {
  if ("error" in finding) return `(${finding.reason})`;
  const { value } = finding;
  const { unit, states } = definitionOf(finding.name);
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "object") return [`[${runsOf(value).join(", ")}]`, unit].filter(Boolean).join(" ");
  const shown = typeof value === "number" ? Number(value.toPrecision(6)) : value;
  return [`${shown}`, unit, states && `(${states[Number(value)]})`].filter(Boolean).join(" ");
}

/** The elements of an array, with a long run of one value as "0 ×128". */
function runsOf(elements: readonly (number | boolean)[]): string[] {
  const runs: (number | boolean)[][] = [];
  for (const element of elements) {
    if (runs.at(-1)?.[0] === element) runs.at(-1)!.push(element);
    else runs.push([element]);
  }
  return runs.flatMap((run) => run.length > 3 ? `${run[0]} ×${run.length}` : run.map(String));
}
