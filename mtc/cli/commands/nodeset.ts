import { writeAtomically } from "../../../hal/files/whole_file.ts";
import { compileNodeSets } from "../../../opcua/parts/nodeset/compile.ts";
import type { Board } from "../../device/device.ts";
import { asUsage, readSources } from "../../server/parts/nodeset/sources.ts";
import { SIM_BOARD_NAMES, simBoard } from "../../device/simulator/sim_board.ts";
import { type Command, defineCommand, type Host, oneOf } from "../command.ts";

const OUT_FLAG = { value: "FILE", short: "o", help: "Write to this file instead of standard output" } as const;
const parseBoard = (text: string): Board => simBoard(oneOf(SIM_BOARD_NAMES)(text))!;

/** `nodeset compile`. */
export const compile: Command = defineCommand({
  args: "FILE...",
  flags: {
    out: OUT_FLAG,
    library: { value: "SPECIFIER", default: "mtcua", help: "Where the module imports this library from" },
  },
  details: "Give the files of the models that it requires too, in any order. Namespace 0 and DI are built in.",
  examples: ["nodeset compile pump.xml --library ../mtcua/mod.ts --out pump.ts"],
  async run({ args, flags, ...host }): Promise<void> {
    const sources = await readSources(host.files, args);
    const warn = (message: string): void => host.err.line(`warning: ${message}`);
    let text: string;
    try {
      text = compileNodeSets(sources, { library: flags.library, warn });
    } catch (error) {
      throw asUsage(error);
    }
    await emit(host, flags.out, text);
  },
});

/** `nodeset export`. */
export const exportModel: Command = defineCommand({
  flags: {
    out: OUT_FLAG,
    board: { value: "NAME", default: "sim", parse: parseBoard, help: "The simulated board to describe" },
    noSimulator: { help: "Leave out the Simulator object, which a real panel lacks" },
  },
  details: "The file holds the namespace urn:mtcua:mtc, and requires DI. No server needs to run.",
  examples: ["nodeset export --no-simulator --out mtc.NodeSet2.xml"],
  async run({ flags, ...host }): Promise<void> {
    const { deviceNodeSet } = await import("../../server/parts/nodeset/device_model.ts");
    await emit(host, flags.out, await deviceNodeSet(flags.board, { simulator: !flags.noSimulator }));
  },
});

async function emit({ files, out }: Host, path: string | undefined, text: string): Promise<void> {
  if (path === undefined) out.raw(text);
  else await writeAtomically(files, path, text);
}
