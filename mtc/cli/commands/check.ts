import { type Logger, messageOf, silentLogger } from "../../../hal/loop/logger.ts";
import { systemLoop } from "../../../hal/system.ts";
import { loadBoard } from "../../device/boards/load.ts";
import { loadSetup } from "../../config/load.ts";
import { MtcError, type MtcErrorCode } from "../../device/errors.ts";
import { Line } from "../../device/line/line.ts";
import { loadPersistence } from "../../device/line/persistent_state.ts";
import type { VariableDefinition } from "../../device/definition.ts";
import { hostSources } from "../../device/host/host.ts";
import type { Value } from "../../device/sample.ts";
import { type Command, defineCommand, JSON_FLAG, STATE_FLAGS } from "../command.ts";

/** A variable's value, or why it has none. */
type Finding =
  & { readonly name: string }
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
    let examined: (readonly [VariableDefinition, Finding])[];
    try {
      const persistence = await loadPersistence(state, loop, board.simulated);
      const sources = await hostSources(board, loop, config.host);
      await using line = await Line.open({ board, loop, persistence, sources, passive: true });
      const definitions = Array.from(Line.coreOf(line).variables.all(), ({ definition }) => definition);
      examined = await Promise.all(
        inOrder(definitions).map(async (each) => [each, await examine(line, each)] as const),
      );
    } finally {
      stop.abort();
      await running;
      loop.network.close();
    }
    if (flags.json) examined.forEach(([, finding]) => out.json(finding));
    else out.table(examined.map(([definition, finding]) => [finding.name, describe(definition, finding)]));
    for (const warning of warnings) err.line(`Warning: ${warning}`);
    return warnings.size > 0 || examined.some(([definition, finding]) => isFault(definition, finding)) ? 1 : 0;
  },
});

/** The host's variables come in as they are read, so they are put in the order of their components. */
function inOrder(definitions: readonly VariableDefinition[]): VariableDefinition[] {
  const placeOf = ({ component }: VariableDefinition): string => component?.at(-1)?.name ?? "";
  return definitions.toSorted((a, b) => Number(placeOf(a) > placeOf(b)) - Number(placeOf(a) < placeOf(b)));
}

/** A healthy PC has sensor inputs with nothing on them, so of the host's variables only the watched ones count. */
function isFault({ group, watched }: VariableDefinition, finding: Finding): boolean {
  return "error" in finding && FAULTS.includes(finding.error) && (group !== "Host" || watched === true);
}

async function examine(line: Line, { name, access }: VariableDefinition): Promise<Finding> {
  const writeOnly: Finding = { name, error: "writeOnly", reason: "write-only" };
  try {
    const value = await line.read(name);
    return access === "W" ? writeOnly : { name, value };
  } catch (error) {
    if (!(error instanceof MtcError)) throw error;
    return access === "W" && error.code === "waiting"
      ? writeOnly
      : { name, error: error.code, reason: messageOf(error) };
  }
}

function describe({ unit, states }: VariableDefinition, finding: Finding): string {
  if ("error" in finding) return `(${finding.reason})`;
  const { value } = finding;
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "object") return [`[${runsOf(value).join(", ")}]`, unit].filter(Boolean).join(" ");
  const shown = typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(6)) : value;
  return [`${shown}`, unit, states?.[Number(value)] && `(${states[Number(value)]})`].filter(Boolean).join(" ");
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
