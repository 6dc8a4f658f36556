import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import type { Context } from '../../core/context.ts';
import type { LocalFile } from '../../core/formats/archives/unpack.ts';
import { InputError } from '../../core/util/errors.ts';
import { plural } from '../../core/util/text.ts';
import type { Choices, Draft } from '../draft/draft.ts';
import { draftFrom } from '../draft/index.ts';
import { writeVersion, type Past } from './versions.ts';

const MAX_TRIES = 12;

interface Drafted {
  draft: Draft;
  file: LocalFile;
  size: number;
  /** The versions up to the drafted one. */
  past: Past;
}

/**
 * Drafts from the newest version that has rows. A lone row may be a header, an error or the description of an empty
 * list, so it counts only if the table before it has the same columns.
 */
export async function draftNewest(context: Context, past: Past, scratch: string, choices: Choices): Promise<Drafted> {
  const { versions } = past;
  let lone: Drafted | undefined;
  let refusal: InputError | undefined;
  let whyNotNewest: string | undefined;
  let [tries, largestTried] = [0, -1];
  const noted = (drafted: Drafted): Drafted => {
    const passed = versions.length - drafted.past.versions.length;
    const others = passed > 1 ? ` The same goes for ${plural(passed - 1, 'version')} before it.` : '';
    if (passed)
      drafted.draft.doubts.unshift(
        `The newest version, ${versions.at(-1)?.url}, was passed over: ${whyNotNewest}.${others} The draft is from ${drafted.file.name}.`,
      );
    return drafted;
  };

  for (const [at, version] of [...versions.entries()].reverse()) {
    // A scraper may have saved the same error page for years, so after a few tries only far larger files get one.
    if (tries++ >= MAX_TRIES && version.size <= 2 * largestTried) continue;
    largestTried = Math.max(largestTried, version.size);
    const folder = await mkdtemp(join(scratch, 'version-'));
    const file = { path: join(folder, 'feed'), name: version.url };
    await writeVersion(past, version, file.path);
    try {
      const draft = await context.duck.session((session) => draftFrom(session, file, folder, choices));
      const drafted = { draft, file, size: version.size, past: { ...past, versions: versions.slice(0, at + 1) } };
      if (draft.trial?.stats.rows !== 1) return noted(lone && sharesColumns(lone.draft, draft) ? lone : drafted);
      if (!lone || !sharesColumns(lone.draft, draft)) lone = drafted;
      whyNotNewest ??= 'it has one row at most, and other columns';
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refusal ??= error;
      whyNotNewest ??= version.size ? error.reason.replace(/\.( .*)?$/, '') : 'it is empty';
    }
  }
  if (lone) return noted(lone);
  throw refusal;
}

function sharesColumns(one: Draft, other: Draft): boolean {
  const names = Object.keys(other.source.columns);
  return 2 * names.filter((name) => name in one.source.columns).length > names.length;
}
