// The files that an administrator can fetch: a backup, and a support report.
import { addFile } from "../../../../opcua/parts/files/add_file.ts";
import { type OpenFile, readableStream } from "../../../../opcua/parts/files/open_file.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../../opcua/types/status.ts";
import { COMMIT, COMMIT_DATE, VERSION } from "../../../base/version.ts";
import { CONFIGURATION_FILE } from "../../../config/load.ts";
import { readChunks } from "../../../deploy/update/streams.ts";
import { Line } from "../../../device/line/line.ts";
import type { Variable } from "../../../device/table.ts";
import type { Administration } from "./administration.ts";
import { adminMember } from "./ids.ts";

/** A backup leaves out files that end like this one, and so itself. */
const BACKUP_FILE = "backup.tmp";
const FRESH_MS = 1000;
/** How many variables are read at a time. */
const BATCH = 32;

/** Adds the two files. */
export function addDownloads(admin: Administration): void {
  admin.product.server.use((host) => {
    const backup = adminMember("Backup", "A backup, made when the file is opened. It holds keys and password hashes");
    const file = addFile(host, backup, { read: () => admin.explaining(() => openBackup()) });
    let isOpen = false;
    const openBackup = async (): Promise<OpenFile> => {
      if (isOpen) throw new StatusError(Status.BadNotReadable, "Another client is fetching a backup; try again later");
      isOpen = true;
      return await makeBackup(admin, () => isOpen = false);
    };
    host.stopped.listen(() => void file.closeAll());

    const report = adminMember(
      "Report",
      "Lines of JSON: the versions, and then each variable's value or why it has none",
    );
    addFile(host, report, { read: () => readableStream(reportOf(admin)) });
  });
}

/** A child makes it, because copying the history and hashing it would hold up the loop. */
async function makeBackup({ context }: Administration, onClosed: () => void): Promise<OpenFile> {
  const { state, configPath } = context, path = state.pathOf(BACKUP_FILE);
  const remove = (): Promise<void> => state.files.remove(path).finally(onClosed);
  const config = configPath !== undefined && configPath !== state.pathOf(CONFIGURATION_FILE)
    ? ["--config", configPath]
    : [];
  const failure = await context.runSelf(["backup", path, "--state", state.path, ...config]);
  if (failure !== undefined) {
    await remove().catch((): void => {});
    throw new StatusError(Status.BadResourceUnavailable, failure);
  }
  const { read, discard } = readableStream(readChunks(state.files, path));
  return { read, discard: () => Promise.resolve(discard?.()).finally(remove) };
}

async function* reportOf(
  { context: { loop }, product: { line, board, server } }: Administration,
): AsyncGenerator<Uint8Array> {
  const encode = (record: object): Uint8Array => new TextEncoder().encode(`${JSON.stringify(record)}\n`);
  yield encode({
    mtcua: { version: VERSION, commit: COMMIT, date: COMMIT_DATE },
    runtime: { ...Deno.version, target: Deno.build.target },
    kernel: Deno.osRelease(),
    board: { name: board.name, description: board.description, simulated: board.simulated },
    pools: server.pools(),
  });
  const table = Line.coreOf(line).variables;
  const findingOf = (variable: Variable): Promise<object> =>
    new Promise((resolve) =>
      loop.post(() =>
        table.ensure(variable, FRESH_MS, () => {
          const { name, sample: { value, error } } = variable;
          resolve(error ? { name, error: error.code, reason: error.message } : { name, value });
          loop.wantTurn();
        })
      )
    );
  // Keys can spell out a PIN.
  const variables = [...table.all()].filter(({ definition }) => !definition.private);
  for (let first = 0; first < variables.length; first += BATCH) {
    const findings = await Promise.all(variables.slice(first, first + BATCH).map(findingOf));
    yield await new Blob(findings.map(encode) as BlobPart[]).bytes();
  }
}
