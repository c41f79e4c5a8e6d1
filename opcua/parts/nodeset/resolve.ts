// From files in any order to one model, with what they require checked.
import { EDITIONS } from "../../nodes/packs/generated/editions.ts";
import { DI_URI } from "../../nodes/packs/pack.ts";
import { located, NodeSetError, quote } from "./error.ts";
import { layered, Model, type NodeSource } from "./model.ts";
import { type ModelEntry, type NodeSetFile, parseNodeSet, STANDARD_URI } from "./nodeset_file.ts";
import { type ReadContext, readModel } from "./read.ts";
import { type NodeSetSource, textOf } from "./source.ts";
import { standardModel } from "./standard.ts";

/** Files, read. */
export interface Resolved {
  /** What the files define. */
  readonly model: Model;
  /** Namespace 0 and DI in full, to take from as the model needs. */
  readonly standard: NodeSource;
  /** The models that the files define, other than namespace 0. */
  readonly editions: readonly ModelEntry[];
  /** The text of each file that defines part of the model, by its name. */
  readonly texts: ReadonlyMap<string, string>;
}

/** Reads files against what exists already and against the standard nodes. Throws a NodeSetError. */
export function resolveNodeSets(sources: readonly NodeSetSource[], context: ReadContext): Resolved {
  const { namespaceUris } = context;
  // A file that is given twice counts once.
  const names = new Map(sources.map((source) => [textOf(source), source.name]));
  const files = new Map([...names].map(([text, name]) => [parseNodeSet(text, name), text]));
  const all = [...files.keys()];
  checkRequirements(all, context);

  const used = all.flatMap((file) => file.namespaceUris).filter((uri) => uri === DI_URI);
  for (const uri of [...used, ...all.flatMap(definedUris)]) if (!namespaceUris.includes(uri)) namespaceUris.push(uri);

  // A file of namespace 0 itself may be newer than ours. It is taken from, like ours, and never loaded whole.
  const bases = all.filter((file) => definedUris(file).includes(STANDARD_URI));
  const builtIn = standardModel(namespaceUris);
  const standard = layered(readModel(bases, { ...context, known: builtIn, replaces: true }), builtIn);
  const own = all.filter((file) => !bases.includes(file));
  return {
    model: readModel(own, { ...context, known: layered(context.known, standard) }),
    standard,
    editions: own.flatMap((file) => file.models),
    texts: new Map(own.map((file) => [file.root.file, files.get(file)!])),
  };
}

/** Files from before version 1.03 list no models, and by custom define their first namespace. */
function definedUris({ models, namespaceUris }: NodeSetFile): string[] {
  return models.length > 0 ? models.map((model) => model.uri) : namespaceUris.slice(1, 2);
}

function checkRequirements(files: readonly NodeSetFile[], { namespaceUris, warn }: ReadContext): void {
  const editions = new Map<string, { version?: string; publicationDate?: string }>(Object.entries(EDITIONS));
  for (const model of files.flatMap((file) => file.models)) editions.set(model.uri, model);
  const present = new Set([...namespaceUris, ...editions.keys(), ...files.flatMap(definedUris)]);
  const required = files.flatMap((file) => file.requiredModels);

  const missing = required.filter(({ uri }) => !present.has(uri));
  if (missing.length > 0) {
    const names = new Map(missing.map(({ uri, version }) => [uri, `${quote(uri)}${version ? ` ${version}` : ""}`]));
    const fix = names.size === 1 ? "give its NodeSet2 file too" : "give their NodeSet2 files too";
    const subject = names.size === 1 ? "a required model is" : "required models are";
    throw new NodeSetError(missing[0].place, `${subject} missing: ${[...names.values()].join(", ")}; ${fix}`);
  }
  for (const { uri, version, publicationDate, place } of required) {
    const edition = editions.get(uri);
    if (
      Date.parse(publicationDate ?? "") > Date.parse(edition?.publicationDate ?? "") && version !== edition?.version
    ) {
      warn(located(place, `it requires ${quote(uri)} ${version}, and gets the older ${edition?.version}`));
    }
  }
}
