import { messageOf } from "../../../../hal/loop/logger.ts";
import type { Loop } from "../../../../hal/loop/loop.ts";
import type { Steps } from "../../../../hal/loop/work_queue.ts";
import { formatAddress } from "../../../../hal/net/address.ts";
import { HttpTextServer } from "../../../../hal/net/http_text_server.ts";
import { Line } from "../../../device/line/line.ts";
import type { Variable, VariableTable } from "../../../device/table.ts";
import type { Part, PartContext, Product } from "../../part.ts";
import { Exposition, EXPOSITION_TYPE } from "./exposition.ts";
import { addProgramMetrics } from "./program_metrics.ts";
import { addVariableMetric, hasMetric } from "./variable_metrics.ts";

const PATH = "/metrics";
/** However often it is scraped, the device is read no more often than this. */
const MAX_AGE_MS = 1000;
/** Half of Prometheus's default timeout. What a slow device has not given by then is left out. */
const LONGEST_WAIT_MS = 5000;
/** What one value costs to write, in the loop's units of work. */
const VALUE_COST = 10;

/** Serves Prometheus's text format at the configured address. */
export function createPart({ loop, config, print }: PartContext): Part {
  const queue = loop.workQueue();
  let http: HttpTextServer | undefined;
  return {
    start(product: Product): void {
      function* write(variables: readonly Variable[], done: (text: string) => void): Steps {
        const exposition = new Exposition();
        addProgramMetrics(exposition, product);
        for (const variable of variables) {
          addVariableMetric(exposition, variable);
          if (loop.budget.spend(VALUE_COST * (variable.definition.length ?? 1))) yield;
        }
        done(exposition.toString());
      }
      const produce = (done: (text: string) => void): void =>
        refresh(loop, Line.coreOf(product.line).variables, (fresh) => queue.run(write(fresh, done)));
      try {
        http = new HttpTextServer(loop, config.metrics!, { path: PATH, contentType: EXPOSITION_TYPE, produce });
      } catch (error) {
        throw new Error(`${messageOf(error)}; give another --metrics`, { cause: error });
      }
    },
    listening: (): void => print(`metrics on http://${formatAddress(http!.address)}${PATH}`),
    stop(): void {
      http?.close();
      queue.clear();
    },
  };
}

/** Reads what nobody else has read lately, and gives the variables whose samples are then current. */
function refresh(loop: Loop, table: VariableTable, done: (fresh: Variable[]) => void): void {
  const wanted = [...table.all()].filter(hasMetric);
  const waiting = new Set(wanted);
  const finish = loop.after(LONGEST_WAIT_MS, () => done(wanted.filter((variable) => !waiting.has(variable))));
  for (const variable of wanted) {
    table.ensure(variable, MAX_AGE_MS, () => {
      waiting.delete(variable);
      if (waiting.size === 0 && finish.pending) finish.start(0);
    });
  }
}
