// From what a technician types to a node: a PVI name, a NodeId, or a path of browse names.
import type { Client } from "../../../opcua/client/client.ts";
import { looksLikeNodeId } from "../../../opcua/client/methods.ts";
import { parseBrowseName } from "../../../opcua/client/operations.ts";
import type { NodeId } from "../../../opcua/types/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { NodeClass, type ReferenceDescription } from "../../../opcua/codec/generated/structures.ts";
import { isBad, StatusError } from "../../../opcua/types/status.ts";
import { MtcError } from "../../device/errors.ts";
import { type ElementName, formatName, splitName } from "../../device/line/names.ts";
import { closest } from "../../base/suggest.ts";
import { MTC_URI } from "../../config/node_ids.ts";

/** How far a server is searched for what a wrong name may have meant. */
const MAX_SEARCHED_NODES = 3000;

/** A node that the user named, and that exists. */
export interface Named {
  /** What the output calls it. */
  readonly label: string;
  readonly nodeId: NodeId;
  readonly nodeClass: number;
  /** For an array's element, the array, which has the unit and the state texts. */
  readonly arrayId?: NodeId;
}

/** Finds a node. A wrong name throws a StatusError, with a suggestion if one is near. */
export async function findNode(client: Client, text: string): Promise<Named> {
  const typed = text.trim().replace(/^(ns|nsu|[isgb])=/i, (prefix) => prefix.toLowerCase());
  const isMtc = client.namespaces.includes(MTC_URI);
  const found = looksLikeNodeId(typed)
    ? await existing(client, typed, typed)
    : (isMtc ? await inMtc(client, typed) : undefined) ?? await atPath(client, typed);
  if (found) return found;
  const known = isMtc && !looksLikeNodeId(typed) && !/^simulator\b/i.test(typed) ? await deviceNames(client) : [];
  const likely = closest(pviStem(typed), known) ?? await search(client, typed);
  const advice = likely ? `did you mean ${likely}?` : "mtcua browse lists the nodes";
  throw new StatusError(Status.BadNodeIdUnknown, `${typed || '""'} is unknown; ${advice}`);
}

/** Finds a child by its browse name, in any letter case unless two differ in that alone. */
export function childNamed(children: readonly ReferenceDescription[], text: string): ReferenceDescription | undefined {
  const { namespace, name } = parseBrowseName(text);
  const candidates = children.filter(({ browseName }) => (namespace ?? browseName.namespace) === browseName.namespace);
  const alike = candidates.filter(({ browseName }) => browseName.name?.toLowerCase() === name.toLowerCase());
  return alike.find(({ browseName }) => browseName.name === name) ??
    (new Set(alike.map(({ nodeId }) => nodeId)).size === 1 ? alike[0] : undefined);
}

/** Whether a node's children are worth listing unasked. */
export function isBranch({ nodeId, nodeClass }: ReferenceDescription): boolean {
  return nodeId !== Id.Server && nodeClass !== NodeClass.Variable && nodeClass !== NodeClass.Method;
}

/** Whether a reference leads out of the server. */
export function isRemote(nodeId: string): boolean {
  return /^(svr|nsu)=/.test(nodeId);
}

async function existing(client: Client, label: string, id: string): Promise<Named | undefined> {
  const nodeId = await client.resolve(id);
  const { status, value } = await client.read<number>({ nodeId, attribute: "NodeClass" });
  if (status === Status.BadNodeIdUnknown) return undefined;
  if (isBad(status)) throw new StatusError(status, `Cannot read ${label}`);
  return { label, nodeId, nodeClass: value };
}

/** A variable of the PC, or another node that is named in the same way, such as the device and its properties. */
async function inMtc(client: Client, text: string): Promise<Named | undefined> {
  const element = elementNameOf(text);
  if (!element) return undefined;
  const { index } = element, idOf = (name: string): string => `nsu=${MTC_URI};s=${name}`;
  const lookUp = async (name: string): Promise<Named | undefined> => {
    const label = formatName({ name, index });
    const found = await existing(client, label, idOf(label)) ?? await existing(client, label, idOf(`MTC.${label}`));
    return found && index !== undefined ? { ...found, arrayId: await client.resolve(idOf(name)) } : found;
  };
  const found = await lookUp(element.name.replace(/^mtc\b/i, "MTC"));
  if (found || text.replace(/\/RO\s*=/i, "").includes("/")) return found;
  if (/^simulator\./i.test(text)) {
    const member = await atPath(client, text.replace(".", "/"));
    return member && { ...member, label: text };
  }
  // Only the server knows how the host's and the user's own variables are spelt.
  const wanted = element.name.toLowerCase().replace(/^mtc\./, "");
  const name = (await deviceNames(client)).find((name) => name.toLowerCase() === wanted);
  return name === undefined ? undefined : await lookUp(name);
}

function elementNameOf(text: string): ElementName | undefined {
  try {
    return splitName(text);
  } catch (error) {
    if (!(error instanceof MtcError)) throw error;
    if (/[[\]"=]/.test(text)) throw new StatusError(Status.BadNodeIdInvalid, error.message);
    return undefined;
  }
}

/** The names of the device's variables, components and properties, the last without `MTC.` before them. */
async function deviceNames(client: Client): Promise<string[]> {
  const names = new Set<string>();
  for (let level = [`nsu=${MTC_URI};s=MTC`]; level.length > 0 && names.size < MAX_SEARCHED_NODES;) {
    const children = (await client.browse(level)).flat().filter(({ nodeId }) => {
      const name = stringIdOf(nodeId)?.replace(/^MTC\./, "");
      return name !== undefined && !names.has(name) && names.add(name);
    });
    level = children.filter((child) => isBranch(child) && child.browseName.name !== "DeviceHealthAlarms")
      .map(({ nodeId }) => nodeId);
  }
  return [...names];
}

async function atPath(client: Client, text: string): Promise<Named | undefined> {
  const names = text.split("/").filter(Boolean);
  const startsAtRoot = text === "/" || /^(objects|types|views)$/i.test(names[0] ?? "");
  let node = { nodeId: startsAtRoot ? Id.RootFolder : Id.ObjectsFolder, nodeClass: NodeClass.Object };
  for (const name of names) {
    const child = childNamed(await client.browse(node.nodeId), name);
    if (!child) return undefined;
    node = child;
  }
  return text === ""
    ? undefined
    : { label: text, nodeId: await client.resolve(node.nodeId), nodeClass: node.nodeClass };
}

function pviStem(text: string): string {
  return text.replace(/^.*=|["\s]|\[.*/g, "");
}

/** Looks through the objects for a like browse name or string id, and gives it in the form that was typed. */
async function search(client: Client, text: string): Promise<string | undefined> {
  const isId = looksLikeNodeId(text);
  const wanted = isId ? stringIdOf(text) : text.split("/").findLast(Boolean);
  if (wanted === undefined) return undefined;
  const spellings = new Map<string, string>();
  for await (const { nodeId, name, path } of crawl(client, /^\/?(objects\/)?server\//i.test(text))) {
    for (const key of [name, stringIdOf(nodeId) ?? name]) {
      if (!spellings.has(key)) spellings.set(key, isId ? nodeId : path);
    }
  }
  const likely = closest(wanted, spellings.keys());
  return likely === undefined ? undefined : spellings.get(likely);
}

/** Yields the nodes below Objects, nearest first. */
async function* crawl(
  client: Client,
  opensAll: boolean,
): AsyncGenerator<{ nodeId: NodeId; name: string; path: string }> {
  const paths = new Map([[Id.ObjectsFolder, ""]]);
  for (let level = [Id.ObjectsFolder]; level.length > 0;) {
    const parents = level;
    level = [];
    for (const [index, children] of (await client.browse(parents)).entries()) {
      for (const child of children) {
        const { nodeId } = child, name = child.browseName.name ?? "";
        if (paths.size > MAX_SEARCHED_NODES) return;
        if (paths.has(nodeId) || isRemote(nodeId)) continue;
        const path = `${paths.get(parents[index])}${name}`;
        paths.set(nodeId, `${path}/`);
        if (opensAll || isBranch(child)) level.push(nodeId);
        yield { nodeId, name, path };
      }
    }
  }
}

function stringIdOf(id: string): string | undefined {
  return /(?:^|;)s=(.*)/s.exec(id)?.[1];
}
