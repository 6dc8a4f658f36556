import type { Cells } from '../formats/format.ts';
import type { BoundTable } from '../schema/bound-table.ts';
import { holdsValue, isBad } from '../schema/values/index.ts';
import { kindOf } from './cell-kinds.ts';

// Which records of a grid are not rows: units and metadata under the header, comments, and notes below the table.
// Taking a real row for a note would lose it, so a record that could be a row needs plain evidence against it.

/** What a record's cells are under the schema. */
export interface Shape {
  cells: readonly string[];
  /** Whether it has a row's width. */
  fits: boolean;
  /** Among the columns that are not text: how many hold a value, and how many hold something else. */
  values: number;
  badValues: number;
  /** Whether a date column holds a word, as the label of a line of metadata is. */
  wordForDate: boolean;
  /** Whether a text column is filled. */
  labelled: boolean;
}

export function shapeOf(bound: BoundTable, cells: Cells = []): Shape {
  const fits = bound.fits(cells);
  const shape: Shape = { cells, fits, values: 0, badValues: 0, wordForDate: false, labelled: false };
  for (const field of bound.fields) {
    const { type } = field.column;
    for (const text of bound.textsOf(field, cells)) {
      const readings = field.parse(text);
      if (type === 'text') shape.labelled ||= text !== '';
      else if (holdsValue(readings)) shape.values++;
      else if (isBad(readings)) {
        shape.badValues++;
        shape.wordForDate ||= (type === 'date' || type === 'timestamp') && /^\p{L}\D*$/u.test(text);
      }
    }
  }
  return shape;
}

const KEYWORDS =
  'sources?|notes?|footnotes?|legend|special values?|(available|observation) flags|key|symbols?|copyright|credits?|licen[cs]e|contact|created|generated|extracted|downloaded|(last )?updated?|data (source|as of|extracted)|n\\.?b\\.?|quellen?|stand|anmerkung(en)?|hinweis|fuentes?|notas?|fonte|bron|källa|kilde|lähde|źródło|champ|lecture|источник|资料来源|出典|注';
const HEADING = new RegExp(`^(${KEYWORDS})\\s*[:：]?$`, 'iu');
const NOTE_WORDING = new RegExp(
  `^((${KEYWORDS})\\s*(\\(?\\w\\)?)?\\s*[:：]|©|\\(c\\) |[_=*-]{4,}$|[*†‡#]+ |[＊※]|\\(\\w{1,2}\\) |\\[[\\w ]{1,8}\\] |\\d{1,2}\\) |[¹²³⁴])`,
  'iu',
);
/** Eurostat names the columns of labels in a line of their own, below the periods. */
const DIMENSION = /^[A-Z][A-Z\d_]* \((Labels|Codes)\)$/;
/** A report may end by counting its rows. */
const COUNT_OF_ROWS = /^\(?\d+ (lines?|rows?|records?)( affected| selected)?\)?\.?$/i;
const UNIT = /^[([].*[)\]]$|[%‰°\p{Sc}]/u;

const filled = ({ cells }: Pick<Shape, 'cells'>): string[] => cells.filter(Boolean);
const isValid = ({ fits, badValues }: Shape): boolean => fits && !badValues;
const isTrailer = (shape: Shape): boolean =>
  !isValid(shape) && filled(shape).length <= 2 && COUNT_OF_ROWS.test(filled(shape).at(-1) ?? '');
const startsAsNote = (shape: Shape): boolean => hasNoteWording(filled(shape)[0] ?? '') || isTrailer(shape);

/** Whether a record's first text starts as a note does, such as `Source:` or `(a) `. */
export function hasNoteWording(text: string): boolean {
  return NOTE_WORDING.test(text);
}

/** Names are written in capitals, as in `Isle of Man`, and sentences mostly are not. */
function isProse(text: string): boolean {
  const words = text.split(/\s+/);
  const lowerCase = words.filter((word) => /^\p{Ll}{3}/u.test(word)).length;
  return (words.length >= 3 && 2 * lowerCase >= words.length) || lowerCase >= 3 || /\S: \S|^https?:|^[*†]/.test(text);
}

/** Dashes alone underline a header, or stand for units that the columns do not have. */
function isRule(shape: Shape): boolean {
  return shape.cells.length > 1 && /^[-–—=]+$/.test(filled(shape).join(''));
}

/** How many of the records under the header (or at the top of a headerless table) are units or metadata. */
export function countMetadata(shapes: Iterable<Shape>, headerless: boolean): number {
  let [seen, count] = [0, 0];
  for (const shape of shapes) {
    const { fits, values, badValues, wordForDate, labelled } = shape;
    seen++;
    const isLabel = count > 0 && !values && !labelled;
    if (isRule(shape) || (!values && DIMENSION.test(shape.cells[0] ?? ''))) {
      count = seen;
      continue;
    }
    if (!filled(shape).length || (isValid(shape) && isLabel)) continue;
    if (isValid(shape) && (values || !headerless)) return count;
    const isUnits = badValues > 1 || !labelled || wordForDate || filled(shape).some((cell) => UNIT.test(cell));
    const isMetadata = values ? wordForDate && (count > 0 || headerless) : fits ? isUnits : filled(shape).some(isProse);
    if (isMetadata || (headerless && !values)) count = seen;
  }
  // No valid row follows, so these records are bad rows and not units.
  return 0;
}

/** Whether a record that is not a valid row is a comment. `#metoo,x` is a bad row, and `# of cases,12` a good one. */
export function isComment(shape: Shape): boolean {
  const [first = ''] = shape.cells;
  if (/^(#[\s#]|#$|\/\/)/.test(first)) return true;
  return first.startsWith('#') && !shape.values && (!shape.fits || filled(shape).length === 1);
}

/** Whether the record could belong to the notes below the table. The first one that could not ends the table. */
export function mayBeNote(shape: Shape, hasTypedColumns: boolean): boolean {
  const cells = filled(shape);
  if (cells.length <= 1 || startsAsNote(shape) || HEADING.test(cells[0] ?? '')) return true;
  if (isValid(shape)) return hasTypedColumns && !shape.values;
  return !shape.values || (cells.length === 2 && cells.some(isProse));
}

/** The position of the first note among the records after the last certain row, or their number if there is none. */
export function firstNote(shapes: readonly Shape[]): number {
  let isApart = false;
  const first = shapes.findIndex((shape) => {
    const cells = filled(shape);
    isApart ||= !cells.length;
    if (!cells.length) return false;
    if (startsAsNote(shape)) return isApart || !shape.values || !isValid(shape);
    const hasProse = cells.some(isProse);
    if (HEADING.test(cells[0] ?? '')) return isApart ? !shape.values || !isValid(shape) : !isValid(shape);
    if (isValid(shape)) return isApart && hasProse && cells.length === 1;
    // A remark may stand under each column that it is about, with nothing under the labels.
    if (!shape.values && !shape.cells[0] && cells.every((cell) => cell.split(' ').length > 2)) return true;
    if (isApart) return hasProse || cells.length === 1 || !shape.fits;
    // Right under the rows, a line that starts in lower case is likelier the rest of a broken row.
    return (
      hasProse && !shape.values && (cells.length === 1 || !shape.fits) && !/^(?!http|www)\p{Ll}/u.test(cells[0] ?? '')
    );
  });
  return first < 0 ? shapes.length : first;
}

/** Whether a skipped record has a row's width, and either values or a label with something else in their place. */
export function looksLikeRow(shape: Shape): boolean {
  const { fits, values, badValues, labelled } = shape;
  return (
    fits &&
    filled(shape).length > 1 &&
    (values > 0 || (labelled && badValues > 0)) &&
    !isRule(shape) &&
    !shape.cells[0]?.startsWith('#')
  );
}

/** Whether a record is a row with words for its values: it has a label like the next row's, or only words for no value. */
function isRowWithoutValues({ cells, fits }: Shape, next: Cells): boolean {
  const pattern = (text: string): string => text.replace(/\d+/g, '0');
  const [label = '', nextLabel = ''] = [cells, next].map((each) => each.find(Boolean));
  const overValues = cells.filter((cell, at) => cell && kindOf(next[at] ?? '') === 'value');
  return fits && (pattern(label) === pattern(nextLabel) || overValues.every((cell) => kindOf(cell) === 'missing'));
}

/** Whether a record names columns, where this table has values, and the next record holds numbers under the names. */
export function isHeaderAbove(shape: Shape, next: Cells): boolean {
  const { cells, values, badValues, fits } = shape;
  const names = filled(shape);
  const isOverNumber = (cell: string, at: number): boolean =>
    /\p{L}/u.test(cell) && /^[-+]?[\d.,]+%?$/.test(next[at] ?? '');
  if (values || isComment(shape) || startsAsNote(shape) || next.length !== cells.length) return false;
  if (isRowWithoutValues(shape, next)) return false;
  return new Set(names).size === names.length && (badValues > 1 || !fits) && cells.some(isOverNumber);
}
