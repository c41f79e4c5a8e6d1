/** The metrics that share a name. */
export interface Family {
  readonly name: string;
  readonly type: "gauge" | "counter";
  readonly help: string;
}

/** Label values by name. An empty one is the same as none. */
export type Labels = Readonly<Record<string, string | undefined>>;

/** The media type of what `Exposition` writes. */
export const EXPOSITION_TYPE = "text/plain; version=0.0.4; charset=utf-8";

/** Collects values in any order, and writes them in Prometheus's text format. */
export class Exposition {
  readonly #families: Map<string, string[]> = new Map();

  /** The first value of a family decides its type and help. */
  add({ name, type, help }: Family, value: number | boolean, labels: Labels = {}): void {
    let lines = this.#families.get(name);
    if (!lines) this.#families.set(name, lines = [`# HELP ${name} ${escape(help)}`, `# TYPE ${name} ${type}`]);
    const pairs = Object.entries(labels).flatMap(([key, text]) =>
      text ? [`${key}="${escape(text).replaceAll('"', '\\"')}"`] : []
    );
    lines.push(`${name}${pairs.length > 0 ? `{${pairs}}` : ""} ${Number(value)}`);
  }

  toString(): string {
    return [...this.#families.values()].map((lines) => `${lines.join("\n")}\n`).join("");
  }
}

function escape(text: string): string {
  return text.replaceAll("\\", "\\\\").replaceAll("\n", "\\n");
}
