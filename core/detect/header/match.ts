import { DATE_PARTS, sourceColumns, type Schema } from '../../define/source.ts';
import { groupBy } from '../../util/lists.ts';

/** A header that a schema asks for: that of a column, or of one part of a date. */
export interface Wanted {
  column: string;
  /** The headers to look for, best first. */
  headers: readonly string[];
  /** Whether the user wrote the headers, rather than leaving them to the column's name. */
  explicit: boolean;
  optional: boolean;
}

export interface Match {
  /** The places of each column's fields. A column that the file lacks is absent. */
  places: Map<string, number[]>;
  /** The header under which each column was found. */
  labels: Map<string, string>;
  /** The first header of each needed column that the file lacks. */
  missing: string[];
  /** The sum of the places in each column's `from` of the headers that were found. The lowest is the best match. */
  preference: number;
  /** Why two fields cannot be told apart, if so. */
  tie?: string;
  /** The columns whose header has other signs than they ask for, such as `Rate %` for `rate`. */
  loose: { column: string; header: string }[];
}

const FIT = { exact: 0, letterCase: 1, punctuation: 2, signs: 3 } as const;
const FOOTNOTE = /\[(notes?|n) ?[\d, ]+\]/g;

const folded = (header: string): string => header.normalize('NFKC').toLowerCase().replace(FOOTNOTE, '');

/** A header's letters and digits, which are all that must agree. */
function lettersOf(header: string): string {
  return folded(header).replace(/[^\p{L}\p{N}]/gu, '') || header;
}

/** A header without what does not change its meaning. `%`, `+`, `<` and the dash of `0-14` do change it. */
export function headerKey(header: string): string {
  const meaningless = /(?<!\d)[^\p{L}\p{M}\p{N}\p{S}%‰#]|[^\p{L}\p{M}\p{N}\p{S}%‰#](?!\d)/gu;
  const meaningful = folded(header).replace(meaningless, '');
  return meaningful.replace(/[^\p{L}\p{M}\p{N}\p{S}%‰#]/gu, '_') || header;
}

export const ANY_YEAR = '{YYYY}';

/** The header with `{YYYY}` for each year, also for the short one that ends `2011-21`. */
export function withAnyYear(header: string): string {
  return header.replace(/(?<!\d)(?:1[89]|20)\d\d(?!\d)|(?<=\d{4}[-–/])\d\d(?!\d)/g, ANY_YEAR);
}

export function wantedHeaders(schema: Schema): Wanted[] {
  return sourceColumns(schema).flatMap(([column, { from, parts, optional = false }]) => {
    const lists = parts ? DATE_PARTS.flatMap((part) => (parts[part] ? [[parts[part]]] : [])) : [from ?? [column]];
    return lists.map((headers) => ({ column, headers, explicit: Boolean(from ?? parts), optional }));
  });
}

interface Candidate {
  place: number;
  header: string;
  fit: number;
  preference: number;
  /** The candidate with the lowest rank wins. */
  rank: number;
}

/** Finds each wanted header among the fields, of which each has its own header and perhaps further names. */
export function matchHeaders(wanted: readonly Wanted[], fields: readonly (readonly string[])[]): Match {
  const names = fields.flatMap((aliases, place) => aliases.map((header, at) => ({ place, header, isOwn: at === 0 })));
  const byLetters = groupBy(names, ({ header }) => lettersOf(header));
  const hasPatterns = wanted.some(({ headers }) => headers.some((asked) => asked.includes(ANY_YEAR)));
  const byPattern = groupBy(hasPatterns ? names : [], ({ header }) => lettersOf(withAnyYear(header)));
  const candidates = wanted.map(({ headers, explicit }) =>
    headers
      .flatMap((asked, preference) =>
        ((asked.includes(ANY_YEAR) ? byPattern : byLetters).get(lettersOf(asked)) ?? []).map(
          ({ place, header, isOwn }): Candidate => {
            const fit = fitOf(asked, asked.includes(ANY_YEAR) ? withAnyYear(header) : header, explicit);
            // Any header with the right signs beats one without. Then the order of `from` counts, and then the closeness.
            const rank = (fit === FIT.signs ? 1e6 : 0) + preference * 10 + fit * 2 + Number(!isOwn);
            return { place, header, fit, preference, rank };
          },
        ),
      )
      .sort((a, b) => a.rank - b.rank),
  );
  const claimed = new Set(candidates.flatMap(([best]) => (best && best.fit < FIT.signs ? [best.place] : [])));

  const match: Match = { places: new Map(), labels: new Map(), missing: [], loose: [], preference: 0 };
  const lacking = new Set<string>();
  for (const [at, { column, headers, optional }] of wanted.entries()) {
    // `Vaccinated %` is no stand-in for `Vaccinated` where another column asks for it by name.
    const [best, ...others] = candidates[at]?.filter(({ fit, place }) => fit < FIT.signs || !claimed.has(place)) ?? [];
    if (!best) {
      lacking.add(column);
      if (!optional) match.missing.push(headers[0] ?? column);
      continue;
    }
    const rival = others.find(({ rank, place }) => rank === best.rank && place !== best.place);
    if (rival) match.tie ??= describeTie(column, best, rival);
    match.preference += best.preference;
    if (best.fit === FIT.signs) match.loose.push({ column, header: best.header });
    match.labels.set(column, [match.labels.get(column) ?? [], best.header].flat().join(', '));
    match.places.set(column, [...(match.places.get(column) ?? []), best.place]);
  }
  for (const column of lacking) match.places.delete(column);
  return match;
}

function fitOf(asked: string, header: string, explicit: boolean): number {
  if (explicit && asked === header) return FIT.exact;
  if (asked.toLowerCase() === header.toLowerCase()) return FIT.letterCase;
  return headerKey(asked) === headerKey(header) ? FIT.punctuation : FIT.signs;
}

function describeTie(column: string, a: Candidate, b: Candidate): string {
  if (a.header === b.header)
    return `the column "${a.header}" is there twice, as fields ${a.place + 1} and ${b.place + 1}. To take the first, give ${column} from: ['${a.header} (1)']`;
  const twice = a.header.toLowerCase() === b.header.toLowerCase() ? `the column "${a.header}" is there twice: ` : '';
  return `${twice}"${a.header}" and "${b.header}" fit the column ${column} equally well. Put the right one in its \`from\``;
}
