import pLimit from 'p-limit';
import { currentCommit, filesOf as filesOfCommit } from '../catalog/commits.ts';
import { DamagedFile, readDocument, RESTORE } from '../catalog/documents.ts';
import { rawFile, SourceLog } from '../catalog/source-log.ts';
import { IMPORT_AGAIN, type Damage } from '../catalog/packs.ts';
import type { Context } from '../context.ts';
import type { DataFile } from '../contracts/engine.ts';
import { pathsIn } from '../contracts/lake.ts';
import type { Pipeline } from '../define/pipeline.ts';
import type { Source } from '../define/source.ts';
import { historyJournal } from '../history/history-files.ts';
import { historyFolder } from '../history/timeline.ts';
import { streamState } from '../stream/state.ts';
import { plural } from '../util/text.ts';
import { damagedFiles, damagedVersions, damageIn } from '../versions/damage.ts';
import { filesOf } from '../versions/manifest.ts';
import { versionsOf, withoutExtended } from '../versions/stored.ts';

export interface Verified {
  /** How many files and versions were read. */
  checked: number;
  damaged: (Damage & { remedy: string })[];
}

/** The folders whose JSON files are documents with a checksum. */
const DOCUMENT_FOLDERS = ['sources', 'releases', 'runs', 'archived-runs', 'history', 'staged', 'streams'];

/** Reads every document, every version's bytes and every data file that is in use, and checks each by its hash. */
export async function verifyLake(context: Context): Promise<Verified> {
  const { lake } = context;
  const found = new Map<string, Verified['damaged'][number]>();
  let checked = 0;
  const report = (damage: Verified['damaged'][number]): void =>
    void found.set(damage.path, found.get(damage.path) ?? damage);
  /** Damage that stops one part of the check must not hide that in the others. */
  const noting = (work: Promise<unknown>): Promise<unknown> =>
    work.catch((error: unknown) => {
      if (!(error instanceof DamagedFile)) throw error;
      report({ path: error.path, problem: error.problem, remedy: error.remedy });
    });

  async function verifyFiles(inUse: () => Promise<DataFile[]>, remedy: string = RESTORE): Promise<void> {
    const files = await inUse();
    const damaged = (await pLimit(8).map(files, (file) => damageIn(lake, file))).filter((each) => each !== undefined);
    checked += files.length;
    // A run may have replaced a file meanwhile.
    const stillUsed = new Set(damaged.length ? (await inUse()).map(({ path }) => path) : []);
    for (const damage of damaged) if (stillUsed.has(damage.path)) report({ ...damage, remedy });
  }

  async function verifySource(source: Source): Promise<void> {
    const log = SourceLog.of(lake, source.name);
    // Only reading the entries one by one shows that one is missing.
    await log.entries(1, (await pathsIn(lake, `sources/${source.name}`)).length);
    const versions = withoutExtended(await versionsOf(lake, source.name))
      .filter(({ status }) => status !== 'pruned')
      .map(({ part }) => part.version);
    const whole = versions.filter(({ gathered }) => !gathered);
    const damaged = await damagedVersions(lake, source.name, whole);
    checked += whole.length;
    for (const { path, problem, affected } of damagedFiles(whole, damaged))
      report({ path, problem: `${problem}, which affects ${plural(affected, 'version')}`, remedy: IMPORT_AGAIN });
    for (const version of versions.filter(({ gathered }) => gathered))
      await noting(
        verifyFiles(async () =>
          (await filesOf(context, source.name, version)).map((file) => rawFile(source.name, file)),
        ),
      );
    await verifyFiles(async () =>
      [...(await log.state()).parts.values()].flatMap(({ staged }) => [staged.file, staged.rejects ?? []].flat()),
    );
    await verifyFiles(
      async () => {
        const history = (await historyJournal(context, source).last())?.value;
        return history ? [...history.ended, ...history.open] : [];
      },
      `Remove it. The history in ${historyFolder(source)} is then built again.`,
    );
  }

  async function publishedFiles(pipeline: Pipeline): Promise<DataFile[]> {
    const { stream, name } = pipeline;
    const commit = await currentCommit(lake, name);
    const shards = stream ? (await streamState(context, { ...pipeline, stream })).shards.values() : [];
    return [
      ...(commit ? filesOfCommit(commit) : []),
      ...[...shards].flatMap(({ tables }) => Object.values(tables).flat()),
    ];
  }

  const documents = (await Promise.all(DOCUMENT_FOLDERS.map((folder) => pathsIn(lake, folder))))
    .flat()
    .filter((path) => path.endsWith('.json'));
  await pLimit(16).map(documents, (path) => noting(readDocument(lake, path)));
  checked += documents.length;
  for (const pipeline of context.pipelines) {
    for (const source of pipeline.sources) await noting(verifySource(source));
    await noting(verifyFiles(() => publishedFiles(pipeline)));
  }
  return { checked, damaged: [...found.values()] };
}
