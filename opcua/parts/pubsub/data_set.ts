import { createHash } from "node:crypto";
import { rootType } from "../../codec/type_resolver.ts";
import { encode } from "../../codec/type.ts";
import { VARIABLE } from "../../nodes/attributes.ts";
import type { PartHost } from "../../server/host.ts";
import type { Monitor } from "../../server/subscriptions/local_monitors.ts";
import { BUILTIN_NAMES, type BuiltinName, type DataValue, type NodeId } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { DataSetMetaDataType, FieldMetaData } from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import { checkWhole } from "./checks.ts";
import { MAX_FIELDS, MAX_NAME_LENGTH } from "./limits.ts";

/** A variable that is published. */
export interface PublishedField {
  /** The field's name. */
  readonly name: string;
  /** The variable. */
  readonly id: NodeId;
  /** A number must move by more than this to count as changed. */
  readonly deadband?: number;
  /** How often a value that has to be fetched is fetched; by default the group's interval. */
  readonly samplingMs?: number;
  /** If there is no such node, the field has the status BadNodeIdUnknown, and that is no error. */
  readonly optional?: boolean;
}

/** What a data set is made of. */
export interface DataSetOptions {
  /** Names the writer, its data set and its topic. */
  readonly name: string;
  /** In the order of the metadata. */
  readonly fields: readonly PublishedField[];
  /**
   * Gives the metadata's version, in seconds since 2000, from a digest of it. By default that is `now`; a program that
   * stores versions keeps them over a restart.
   */
  versionOf?(digest: string, now: number): number;
}

/** What a writer publishes. */
export interface DataSet {
  readonly metaData: DataSetMetaDataType;
  /** Whether the first values are in. */
  readonly isReady: boolean;
  /** The present value of each field. A change puts another object in its place. */
  readonly values: readonly DataValue[];
  close(): void;
}

/** After this a field that has no value yet is published as waiting. */
const FIRST_VALUES_WAIT_MS = 1000;
const VERSION_EPOCH_MS = 946_684_800_000;
const ANY_RANK = -2;
const WAITING: DataValue = { status: Status.BadWaitingForInitialData };

/** A published data set of a server's variables. Their changes are pushed to it. */
export class VariableDataSet implements DataSet {
  readonly metaData: DataSetMetaDataType;
  readonly values: DataValue[];
  readonly #host: PartHost;
  readonly #monitors: Monitor[] = [];
  readonly #readyByMs: number;

  constructor(host: PartHost, options: DataSetOptions, intervalMs: number) {
    const { name, fields } = options;
    const now = Math.max(1, Math.floor((host.loop.clock.wallMs() - VERSION_EPOCH_MS) / 1000));
    const versionOf = (digest: string): number =>
      checkWhole("A version", options.versionOf?.(digest, now) ?? now, [1, 0xffff_ffff]);
    checkFields(fields);
    this.#host = host;
    this.#readyByMs = host.loop.nowMs + FIRST_VALUES_WAIT_MS;
    this.values = fields.map(() => WAITING);
    this.metaData = describeDataSet(name, fields.map((field) => describeVariable(host, field)), versionOf);
    try {
      fields.forEach(({ id, deadband, samplingMs = intervalMs, optional }, index) => {
        if (optional && !host.nodes.has(id)) return void (this.values[index] = { status: Status.BadNodeIdUnknown });
        const keep = ({ value, status = Status.Good, sourceTimestamp }: DataValue): void => {
          this.values[index] = { value, status, sourceTimestamp };
        };
        this.#monitors.push(host.monitors.add(id, keep, { intervalMs: samplingMs, deadband }));
      });
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get isReady(): boolean {
    return this.#host.loop.nowMs >= this.#readyByMs || !this.values.includes(WAITING);
  }

  close(): void {
    for (const monitor of this.#monitors) monitor.stop();
  }
}

/** The metadata of some fields. Their ids are digests, which outlast a restart. Version 0 stands for none. */
export function describeDataSet(
  name: string,
  given: readonly Partial<FieldMetaData>[],
  versionOf: (digest: string) => number = () => 0,
): DataSetMetaDataType {
  const fields = given.map((field): FieldMetaData => {
    const dataSetFieldId = digestOf(`${name}/${field.name}`).replace(
      /(.{8})(.{4})(.{4})(.{4})(.{12}).*/,
      "$1-$2-$3-$4-$5",
    );
    return { ...FieldMetaData.create(), ...field, dataSetFieldId };
  });
  const metaData = { ...DataSetMetaDataType.create(), name, fields };
  const version = versionOf(digestOf(encode(DataSetMetaDataType, metaData)));
  return { ...metaData, configurationVersion: { majorVersion: version, minorVersion: version } };
}

/** The built-in type that a variable's values have; Variant if they can have several. */
export function builtinTypeOf({ store, check }: PartHost, node: number): BuiltinName {
  for (const type of store.references.lineage(store.find(check.demandOf(node).dataType))) {
    const root = rootType(store.idOf(type));
    if (root) return root.name as BuiltinName;
  }
  return "Variant";
}

/** The row of a variable. Throws for any other node, or none. */
export function variableNode({ store }: PartHost, id: NodeId): number {
  const node = store.get(id);
  if (store.nodeClass[node] === VARIABLE) return node;
  throw new StatusError(Status.BadNodeClassInvalid, `${id} is not a variable`);
}

/** A subscriber cannot know this server's own data types, so those are given as the built-in type that they travel as. */
function describeVariable(host: PartHost, { name, id, optional }: PublishedField): Partial<FieldMetaData> {
  if (optional && !host.nodes.has(id)) {
    return { name, builtInType: BUILTIN_NAMES.indexOf("Variant"), dataType: Id.BaseDataType, valueRank: ANY_RANK };
  }
  const node = variableNode(host, id);
  const { dataType, valueRank, arrayDimensions = [] } = host.check.demandOf(node);
  const builtInType = BUILTIN_NAMES.indexOf(builtinTypeOf(host, node));
  return {
    name,
    builtInType,
    dataType: dataType.startsWith("i=") ? dataType : `i=${builtInType}`,
    valueRank,
    arrayDimensions: [...arrayDimensions],
  };
}

function checkFields(fields: readonly PublishedField[]): void {
  checkWhole("The number of fields", fields.length, [1, MAX_FIELDS]);
  const names = new Set<string>();
  for (const { name } of fields) {
    checkWhole("The length of a field's name", name.length, [1, MAX_NAME_LENGTH]);
    if (names.has(name)) throw new RangeError(`Two fields are named ${name}`);
    names.add(name);
  }
}

function digestOf(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex");
}
