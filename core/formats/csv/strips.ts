import { appendFile } from 'node:fs/promises';
import { range } from '../../util/lists.ts';
import type { RawTable } from '../format.ts';
import { scratchPath } from '../scratch.ts';
import { BLANK, NO_ROW, textsAt, type RegularFile } from './regular-file.ts';
import { selectFields, type FieldSelection } from './select.ts';

// A wide table is read by many queries, and each would parse the whole file. So one pass first cuts the file into strips,
// which each have the fields of one query.

/** With fewer fields than this, DuckDB parses the file a few times over sooner than it is cut. */
const LEAST_FIELDS = 1000;
const BYTES_AT_ONCE = 4 * 2 ** 20;
/** A strip's first field is `BLANK`, `NO_ROW` or this. */
const FITS = '+';

const nameOf = ({ places, widths, named }: FieldSelection): string => JSON.stringify([places, widths, named]);
const rising = (places: readonly number[]): number[] => places.toSorted((a, b) => a - b);

/** A regular file's `select` and `prepare`. Without `checksWidths`, a record may have any number of fields. */
export function selectorOf(
  file: RegularFile,
  scratch: string,
  checksWidths: boolean,
): Pick<RawTable, 'select' | 'prepare'> {
  const strips = new Map<string, string>();
  const own = (request: FieldSelection): FieldSelection =>
    checksWidths ? request : { places: request.places, skip: request.skip };
  return {
    async prepare(requests) {
      const wanted = requests.map(own).filter((request) => !strips.has(nameOf(request)));
      if (wanted.length < 2 || !requests.some(({ widths }) => Math.max(...widths) >= LEAST_FIELDS)) return;
      const planned = wanted.map((request) => ({
        request,
        places: rising(request.places),
        path: scratchPath(scratch),
      }));
      await cut(file, planned);
      for (const { request, path } of planned) strips.set(nameOf(request), path);
    },
    select(request) {
      const path = strips.size ? strips.get(nameOf(own(request))) : undefined;
      if (!path) return selectFields(file, own(request));
      const places = rising(request.places);
      const strip = selectFields(
        { ...file, path, lineEnd: '\n' },
        { places: range(1, places.length + 1), skip: request.skip },
      );
      return `SELECT _fits${places.map((place, at) => `, f${at + 1} AS f${place}`).join('')} FROM (${strip})`;
    },
  };
}

async function cut(
  file: RegularFile,
  strips: readonly { request: FieldSelection; places: readonly number[]; path: string }[],
): Promise<void> {
  let [first, bytes] = [0, 0];
  for (const [at, block] of file.blocks.entries()) {
    const next = file.blocks[at + 1];
    if ((bytes += block.bytes) < BYTES_AT_ONCE && next) continue;
    const end = next?.record ?? file.records;
    const records = (await textsAt(file, range(first, end))).map(({ text }) => writtenFields(text, file));
    [first, bytes] = [end, 0];
    for (const { request, places, path } of strips) {
      // A short record stays short, since its missing fields are read as NULL and not as empty text.
      const lines = records.map((fields) => {
        const kept = places.filter((place) => place < fields.length).map((place) => fields[place]);
        return `${[markOf(fields, request), ...kept].join(file.dialect.delimiter)}\n`;
      });
      await appendFile(path, lines.join(''));
    }
  }
}

/** A record's fields with their quotes, so that DuckDB reads them just as it would in the file. */
function writtenFields(text: string, { dialect: { delimiter, quoted } }: RegularFile): string[] {
  const pieces = text.split(delimiter);
  if (!quoted || !text.includes('"')) return pieces;
  const fields: string[] = [];
  let isOpen = false;
  for (const piece of pieces) {
    fields.push(isOpen ? `${fields.pop()}${delimiter}${piece}` : piece);
    if (piece.split('"').length % 2 === 0) isOpen = !isOpen;
  }
  return fields;
}

/** Whether a record fits, by the same test as `selectFields` makes. */
function markOf(fields: readonly string[], { widths, named }: FieldSelection): string {
  const [first] = fields;
  if (first === BLANK || first === NO_ROW) return first;
  if (!widths) return FITS;
  const endsEmpty = !named || fields.length <= named || /^\p{Zs}*("\p{Zs}*"\p{Zs}*)?$/u.test(fields.at(-1) ?? '');
  return widths.includes(fields.length) && endsEmpty ? FITS : NO_ROW;
}
