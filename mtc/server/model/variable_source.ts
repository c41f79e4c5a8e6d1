import { CallbackPool } from "../../../hal/loop/callback_pool.ts";
import { Source, type SourceHooks, type SourceWrite } from "../../../opcua/nodes/data_source.ts";
import type { NodeStore } from "../../../opcua/nodes/store.ts";
import type { StatusCode } from "../../../opcua/types/builtin.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import type { Done, MtcError } from "../../device/errors.ts";
import type { LineCore } from "../../device/line/line_core.ts";
import { SuppliedState } from "../../device/line/supplied_state.ts";
import type { VariableState } from "../../device/line/variable_state.ts";
import type { Sample, Value } from "../../device/sample.ts";
import { storeValue } from "./sample_writer.ts";
import { statusOfOutcome, statusOfSample } from "./status.ts";
import type { VariableNodes } from "./variable_nodes.ts";

/** Each turns the end of a write into its status. */
const answers = new CallbackPool<(status: StatusCode) => void, undefined, MtcError>((report, _, error) =>
  report(statusOfOutcome(error))
);

/** Ties a variable's nodes to the line: changes flow in, reads and writes go out. Returns a function that ends this. */
export function bindVariable(store: NodeStore, line: LineCore, state: VariableState, nodes: VariableNodes): () => void {
  // A supplied variable is always as fresh as it can be, so the store serves it with no source.
  if (!(state instanceof SuppliedState)) addSource(store, line, state, nodes.values);
  let shown: Sample | undefined;
  const show = (sample: Sample): void => {
    state.onConfirmed();
    if (sample.error !== shown?.error) {
      storeValue(store, nodes.cause, "String", sample.error?.message ?? "", Status.Good);
    }
    storeSample(store, state, nodes.values, sample, shown);
    shown = sample;
  };
  show(state.sample);
  return state.onChange(show);
}

function addSource(store: NodeStore, line: LineCore, state: VariableState, values: readonly number[]): void {
  const { image, schedule } = line;
  const demand = schedule.demand(state);
  const hooks: SourceHooks = {
    refresh: (maxAgeMs, done) => image.ensure(state, maxAgeMs, done),
    write: (write, done) => forward(line, state, values.indexOf(write.node) - 1, write, answers.bind(done, undefined)),
    writeScalar: (node, value, done) =>
      line.write(
        state,
        node === values[0] ? undefined : values.indexOf(node) - 1,
        value,
        answers.bind(done, undefined),
      ),
    watch: (intervalMs) => demand.set(intervalMs),
    reportsEveryChange: state.definition.momentary,
  };
  const source = new Source(store.loop, hooks);
  state.onConfirmed = (): void => {
    if (!state.isSupported || (state.isLasting && state.isKnown)) source.confirmedMs = Infinity;
    else if (!state.isLasting && image.ageMs(state) < Infinity) source.confirm(image.ageMs(state));
  };
  for (const node of values) store.sources[node] = source;
}

/** Elements that are as before keep their timestamps, and wake no subscriber. */
function storeSample(
  store: NodeStore,
  state: VariableState,
  values: readonly number[],
  now: Sample,
  before?: Sample,
): void {
  const status = statusOfSample(now);
  const sameStatus = before !== undefined && statusOfSample(before) === status;
  for (let place = 0; place < values.length; place++) {
    const value = partOf(now, place);
    if (sameStatus && value === partOf(before, place)) continue;
    if (value === undefined) store.setStatus(values[place], status);
    else storeValue(store, values[place], state.definition.type, value, status);
  }
}

function partOf({ value }: Sample, place: number): Value | undefined {
  return place === 0 || value === undefined ? value : (value as readonly number[])[place - 1];
}

/** `element` is -1 for the whole variable. */
function forward(line: LineCore, state: VariableState, element: number, write: SourceWrite, done: Done): void {
  const { range, part } = write;
  // Only an array of the MTC's is written in parts. A range of a text has been worked into the whole value.
  if (!range || state.definition.length === undefined) {
    const { value } = write.value;
    return line.write(
      state,
      element < 0 ? undefined : element,
      typeof value === "bigint" ? Number(value) : value,
      done,
    );
  }
  const [[first, last]] = range;
  const values = part.value as number[];
  if (first === last) line.write(state, first, values[0], done);
  else line.write(state, state.definition.elementWrites === "single" ? undefined : first, values, done);
}
