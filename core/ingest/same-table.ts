import type { Part } from '../catalog/source-log.ts';
import { findingsOf } from '../compare/findings.ts';
import { fingerprint } from '../util/hash.ts';
import { warningsAmong } from '../util/notes.ts';
import type { Job } from '../versions/parse.ts';

/**
 * Whether a download differs from the current version only outside its table, as a web page does whose clock, token or
 * advert has changed. The digest covers the columns that the source does not read, which an edit may add later.
 */
export function repeatsTable({ source }: Job, current: Part, { version, staged }: Part): boolean {
  const essence = ({ plan, reader, hints, file }: Part['staged']): string =>
    fingerprint([plan?.digest, reader, hints, file.hash]);
  if (!staged.plan?.digest || essence(staged) !== essence(current.staged)) return false;
  // A warning, such as that of a new unit in the caption, is kept with its version.
  const previous = { ...current.staged, findings: current.findings };
  return !warningsAmong(findingsOf(source, { url: version.url, ...staged }, previous)).length;
}
