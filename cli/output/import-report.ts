import type { ImportListing, ImportSummary, NamedVersion } from '../../core/catalog/import-record.ts';
import type { RunRecord } from '../../core/catalog/run-record.ts';
import type { ArchivedVersion } from '../../core/import/archive.ts';
import { MillraceError } from '../../core/util/errors.ts';
import { formatBytes, formatCount, formatDuration, plural, shortHash, someOf } from '../../core/util/text.ts';
import { printList, type Format } from './rows.ts';
import { progressPrinter, summaryLines, warningsOf } from './run-report.ts';
import { print, printLines, progressLog, showLive, warn } from './terminal.ts';

/** In a pipe or a log, progress is a line this often at most. */
const LINE_EVERY_MS = 5000;
const VERSIONS_SHOWN = 10;

export function importPrinter(): (record: RunRecord) => void {
  const printSteps = progressPrinter();
  const log = progressLog(LINE_EVERY_MS, Date.now());
  return (record) => {
    const { stage, done = 0, total = 0 } = (record.state === 'running' && record.import?.progress) || {};
    const line = done < total ? `${formatCount(done)} of ${plural(total, 'version')} ${stage}` : undefined;
    printSteps(record, line);
    if (line) log(line);
  };
}

const shortTime = (time: string): string => time.replace('.000Z', 'Z');
const section = (title: string, lines: readonly string[]): string[] =>
  lines.length ? [title, ...lines.map((line) => `  ${line}`)] : [];

function versionLine({ time, hash, url }: NamedVersion): string {
  return `${shortTime(time)}  ${shortHash(hash)}  ${url}`;
}

function foundLine({ found, first, last }: ImportListing): string {
  return `${plural(found, 'version')}${first && last ? `, from ${shortTime(first)} to ${shortTime(last)}` : ''}`;
}

function leftOutLines({ leftOut }: ImportListing): string[] {
  return leftOut.map(({ cause, count, items }) => `${someOf(items, 5, count)}: ${cause}`);
}

function refusalLines({ source, refusals }: ImportSummary): string[] {
  const lines = refusals.flatMap(({ cause, count, items, remedy }) => {
    const more = `and ${formatCount(count - VERSIONS_SHOWN)} more (millrace snapshots ${source})`;
    return section(`${plural(count, 'version')}: ${cause}`, [
      ...items.slice(0, VERSIONS_SHOWN).map(versionLine),
      ...(count > VERSIONS_SHOWN ? [more] : []),
      ...(remedy?.split('\n') ?? []),
    ]);
  });
  return lines.length ? [...lines, 'After an edit to the source, the history is rebuilt from the stored bytes.'] : [];
}

function importLines(summary: ImportSummary): string[] {
  const { source, found, known, mended = 0, added, versions, rows, refused, rejected, unusual } = summary;
  const repeats = found - known - mended - added;
  return [
    `Found    ${foundLine(summary)}`,
    `Added    ${plural(added, 'version')}, ${formatCount(known)} known already${repeats ? `, ${formatCount(repeats)} with the bytes of the version before` : ''}`,
    ...(mended ? [`Mended   ${plural(mended, 'version')}`] : []),
    `History  ${plural(versions, 'version')}, ${formatCount(refused)} refused; ${plural(rows.added, 'row')} added, ${formatCount(rows.revised)} revised, ${formatCount(rows.removed)} removed`,
    ...(rejected
      ? [`Rejected ${plural(rejected, 'row')} (millrace snapshots ${source}, then millrace rejects ${source} <hash>)`]
      : []),
    ...section('Left out', leftOutLines(summary)),
    ...section('Kept, but not read', refusalLines(summary)),
    ...section(
      'Unusual',
      unusual.flatMap((each) => section(`${versionLine(each)}${each.held ? ' (held back)' : ''}`, [each.message])),
    ),
  ];
}

async function printCounts(summary: ImportSummary, format: Format): Promise<void> {
  const { source, found, added, known, versions, refused, unusual, rows } = summary;
  const counts = {
    found,
    added,
    known,
    versions,
    refused,
    unusual: unusual.length,
    rows_added: rows.added,
    rows_revised: rows.revised,
    rows_removed: rows.removed,
  };
  const columns = Object.fromEntries(Object.keys(counts).map((name) => [name, 'integer' as const]));
  await printList({ source: 'text', ...columns }, [{ source, ...counts }], format);
}

/** Prints the closing summary, and throws if the import did not succeed. */
export async function reportImport(record: RunRecord, format: Format): Promise<void> {
  const { state, error, milliseconds, import: summary } = record;
  showLive([]);
  [...(summary?.notes ?? []), ...record.sources.flatMap(({ notes }) => notes), ...warningsOf(record)].forEach(warn);
  if (summary && 'added' in summary) {
    const heading = `${summary.source} import ${state === 'failed' || state === 'succeeded' ? state : `was ${state}`} in ${formatDuration(milliseconds)}`;
    const lines = [heading, ...importLines(summary), ...summaryLines({ ...record, sources: [] })];
    if (format === 'table') await printLines(lines);
    else if (format === 'json') await print(`${JSON.stringify(summary, null, 2)}\n`);
    else await printCounts(summary, format);
    // A script may watch only standard error.
    if (summary.refused && (format !== 'table' || !process.stdout.isTTY))
      warn(`${plural(summary.refused, 'version')} of ${summary.source} could not be read.`);
    if (format === 'table' && summary.versions > summary.refused)
      await print(`To see how its rows changed: millrace history ${summary.source}\n`);
  }
  if (state !== 'succeeded') throw new MillraceError(error ?? 'The import was cancelled. Run it again to go on.');
}

/** As a table, the counts. In any other format, a row for each version that would be added. */
export async function reportDryRun(
  { listing, missing }: { listing: ImportListing; missing: readonly ArchivedVersion[] },
  format: Format,
): Promise<void> {
  const { mended = 0 } = listing;
  listing.notes.forEach(warn);
  if (format === 'table') {
    const lines = [
      `${listing.source}: found ${foundLine(listing)}`,
      `Would add ${plural(missing.length - mended, 'version')}${mended ? ` and mend ${formatCount(mended)}` : ''} (${formatBytes(listing.bytes)}), ${formatCount(listing.known)} known already`,
      ...section('Left out', leftOutLines(listing)),
    ];
    return printLines(lines);
  }
  for (const line of leftOutLines(listing)) warn(`left out ${line}`);
  const rows = missing.map(({ time, partition, size, url }) => ({ time, partition: partition || null, size, url }));
  await printList({ time: 'timestamp', partition: 'text', size: 'integer', url: 'text' }, rows, format);
}
