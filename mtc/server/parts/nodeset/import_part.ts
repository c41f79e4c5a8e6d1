// The part behind `serve --nodeset`.
import { CapacityError } from "../../../../opcua/parts/nodeset/install.ts";
import { importNodeSets, type ImportResult, type NodeSetSource } from "../../../../opcua/parts/nodeset/mod.ts";
import { LIMIT_RULES, type LimitName } from "../../../../opcua/server/limits.ts";
import type { Server } from "../../../../opcua/server/server.ts";
import type { CreatePart, Part, Product } from "../../part.ts";
import { UsageError } from "../../../base/usage_error.ts";
import { asUsage, readSources } from "./sources.ts";

const MOST_WARNINGS = 20;

export const createPart: CreatePart = async ({ config, files, log }): Promise<Part> => {
  const sources = await readSources(files, config.nodeset);
  return {
    async start({ server }: Product): Promise<void> {
      // Emptying the list lets the files' bytes go.
      const { nodeIds, warnings } = await importModels(server, sources.splice(0));
      for (const warning of warnings.slice(0, MOST_WARNINGS)) log.warn(warning);
      if (warnings.length > MOST_WARNINGS) log.warn(`and ${warnings.length - MOST_WARNINGS} more warnings`);
      log.info(`Imported ${nodeIds.length} nodes for ${config.nodeset.join(", ")}`);
    },
  };
};

/** Imports models. A mistake in one, or a server that is too small for them, is a `UsageError`. */
export function importModels(server: Server, sources: readonly NodeSetSource[]): Promise<ImportResult> {
  return importNodeSets(server, sources).catch((error) => {
    throw error instanceof CapacityError ? tooSmall(error) : asUsage(error);
  });
}

function tooSmall({ needed }: CapacityError): UsageError {
  const settings = Object.entries(needed).map(([limit, least]) => {
    // Later parts, sessions' diagnostics and clients add nodes too.
    const roomy = Math.ceil((least + LIMIT_RULES[limit as LimitName].default / 2) / 1000) * 1000;
    return `${limit.replace(/[A-Z]/g, "_$&").toLowerCase()} = ${roomy}`;
  });
  return new UsageError(`The models do not fit: set ${settings.join(" and ")} under [limits] in the configuration`);
}
