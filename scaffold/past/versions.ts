import { createReadStream, existsSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { readStart } from '../../core/formats/archives/unpack.ts';
import { withContents } from '../../core/import/add.ts';
import type { ArchivedVersion } from '../../core/import/archive.ts';
import { pathInClone } from '../../core/import/clone.ts';
import { isClone, readBlobs } from '../../core/import/git.ts';
import { listArchive } from '../../core/import/list.ts';
import { localPath } from '../../core/fetch/url.ts';
import { UsageError } from '../../core/util/errors.ts';
import { redact } from '../../core/util/network.ts';

const MAX_SCANNED_BYTES = 2 ** 30;
const LINE_BYTES = 4096;

/** A feed's versions in a git clone or a folder. */
export interface Past {
  location: string;
  /** Oldest first. There is at least one. */
  versions: readonly ArchivedVersion[];
  notes: string[];
  /** The file in a clone's working tree, which a bare clone lacks. */
  checkedOut?: string;
}

/** The versions that `import` would take. Undefined if the feed is not in a clone or a folder. */
export async function pastAt(
  name: string,
  { location: given, path }: { location?: string; path?: string },
): Promise<Past | undefined> {
  const location = given && localPath(given);
  if (!location || !existsSync(location) || !statSync(location).isDirectory()) {
    if (!path) return undefined;
    if (!given) throw new UsageError('--path names a file in a git clone or a folder, so it needs --from.');
    throw new UsageError(
      `With --path, --from takes a folder or the top folder of a git clone, and ${redact(given)} is neither.`,
    );
  }
  const { versions, notes } = await listArchive({ location, path }, { name });
  const inTree = path && isClone(location) ? join(location, pathInClone(location, path)) : undefined;
  return { location, versions, notes, checkedOut: inTree && existsSync(inTree) ? inTree : undefined };
}

export async function writeVersion({ location }: Past, version: ArchivedVersion, file: string): Promise<void> {
  for await (const { content } of withContents(location, [version], dirname(file)))
    // A copy would be read-only if the archive is, and could not be replaced.
    await writeFile(file, 'file' in content ? createReadStream(content.file) : content);
}

/** Each version's first line, which in most text files is the header. Empty if that is too much to read. */
export async function firstLines({ location, versions }: Past): Promise<string[]> {
  const blobs = versions.flatMap(({ content }) => ('blob' in content ? content.blob : []));
  const starts: string[] = [];
  if (!blobs.length) {
    for (const { content } of versions)
      if ('file' in content) starts.push((await readStart(content.file, LINE_BYTES)).start.toString('latin1'));
  } else if (
    blobs.length === versions.length &&
    versions.reduce((sum, { size }) => sum + size, 0) <= MAX_SCANNED_BYTES
  ) {
    for await (const pieces of readBlobs(location, blobs)) {
      let start = '';
      for await (const piece of pieces) start += piece.toString('latin1', 0, LINE_BYTES - start.length);
      starts.push(start);
    }
  }
  return starts.map((start) => start.split(/[\r\n]/, 1).join());
}
