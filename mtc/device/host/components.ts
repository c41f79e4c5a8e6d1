// The host's tree of components, and the names of those that come and go.
import type { Component } from "../definition.ts";

/** A component with those around it, from `Host` inwards. */
export type ComponentPath = readonly Component[];

const MAX_ID_LENGTH = 48;

export const HOST: ComponentPath = [{ name: "Host", label: "Host", description: "The PC and its operating system" }];
export const CPU = below(HOST, "Cpu", "CPU", "The processor");
export const MEMORY = below(HOST, "Memory", "Memory", "The main memory");
export const CLOCK = below(HOST, "Clock", "Clock", "The system's clock");
export const CERTIFICATE = below(HOST, "Certificate", "Certificate", "This server's own certificate");
export const FILE_SYSTEMS = below(HOST, "FileSystems", "File systems", "The mounted file systems that store data");
export const DRIVES = below(HOST, "Drives", "Drives", "The drives and software RAID arrays");
export const NETWORK = below(HOST, "Network", "Network", "The network interfaces");
export const SENSORS = below(HOST, "Sensors", "Sensors", "All that the kernel's sensor drivers measure");
export const POWER = below(HOST, "Power", "Power", "The power supplies, batteries and UPSs");

/** A component within another. */
export function below(parent: ComponentPath, id: string, label: string, description: string): ComponentPath {
  return [...parent, { name: `${parent.at(-1)!.name}.${id}`, label, description }];
}

/**
 * Gives each item an id that can be part of a variable's name. It is the item's `name`, unless others have the same in
 * any letter case: then each of them also gets a hash of its `place`. So no id depends on the order of the items, as
 * long as their places differ.
 */
export function withIds<Item>(
  items: readonly Item[],
  identify: (item: Item) => readonly [name: string, place: string],
): [id: string, item: Item][] {
  const named = items.map((item) => {
    const [name, place] = identify(item);
    const plain = name.replace(/[^A-Za-z\d-]+/g, "_").replace(/^_|_$/g, "");
    // A name that is too long, or is in another alphabet, loses what tells it from others.
    const isLossy = plain === "" || plain.length > MAX_ID_LENGTH || /[^ -~]/.test(name);
    return { item, place, id: isLossy ? `${plain.slice(0, MAX_ID_LENGTH)}_${hashOf(name)}` : plain };
  });
  const namesakes = Map.groupBy(named, ({ id }) => id.toLowerCase());
  return named.map((each) => {
    const { id, place, item } = each;
    const others = namesakes.get(id.toLowerCase())!;
    const twins = others.filter((other) => other.place === place);
    const suffixes = [
      twins.length < others.length && hashOf(place),
      twins.indexOf(each) > 0 && twins.indexOf(each) + 1,
    ];
    return [[id, ...suffixes.filter(Boolean)].join("_"), item];
  });
}

/** Six hex digits of FNV-1a. Ids contain it, so it must never change. */
function hashOf(text: string): string {
  let hash = 0x811c9dc5;
  for (const byte of new TextEncoder().encode(text)) hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash >>> 8).toString(16).padStart(6, "0");
}
