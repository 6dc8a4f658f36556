import type { LocalFile } from '../../formats/archives/unpack.ts';
import { missingTable, type SheetSample, type SheetChoice } from '../../formats/format.ts';
import { refusal } from '../../formats/workbook/workbook.ts';
import { someOf } from '../../util/text.ts';

/** Names of sheets that describe the data, in the languages that offices most often publish in. */
const FRONT_MATTER = new RegExp(
  '^(table of |list of )?(' +
    [
      'cover|title|front ?page|about|read ?me|intro(duction)?|info(rmation)?|contents?|toc|index(?! [a-z])|(foot|explanatory )?notes?',
      'meta ?dat[a-z]*|definitions?|glossary|method(s|ology)|guidance|legend|sources?|contacts?|[ei]nquiries|disclaimer',
      'titel(seite|blatt)?|deckblatt|inhalt[a-z]*|impressum|erlauterungen|hinweise|vorbemerkungen',
      'sommaire|lisez ?moi|documentation|metadonnees|presentation|indice(?! [a-z])|portada|notas|toelichting|inhoud|voorblad',
    ].join('|') +
    ')\\b',
);
const DATA = /^(data|daten|donnees|datos|dados|dati)$/;
/** A number, date or time, as opposed to a label. */
const VALUE = /^[-+]?\d[\d.,:TE e+-]*$/;
const LABEL_WEIGHT = 0.25;
/** The main sheet is clear if it scores this many times as much as any other. */
const CLEAR_LEAD = 3;

/** The sheet that `table` names, or else the one with the most data. */
export async function chooseSheet<Sheet extends SheetSample>(
  file: LocalFile,
  sheets: readonly Sheet[],
  table?: string,
): Promise<SheetChoice<Sheet>> {
  const choice = (sheet: Sheet, order: readonly Sheet[]): SheetChoice<Sheet> => ({
    sheet,
    others: [...new Set([...order, ...sheets])].filter((other) => other !== sheet).map(({ name }) => name),
  });
  const visible = sheets.filter(({ hidden }) => !hidden);
  const likely = visible.filter(({ name }) => !FRONT_MATTER.test(plain(name)));

  if (table !== undefined) {
    const named = sheets.find(({ name }) => name === table) ?? sheets.find(({ name }) => fold(name) === fold(table));
    if (named) return choice(named, likely);
    const names = sheets.map(({ name }) => `"${name}"`);
    throw missingTable(file.name, `has no sheet "${table}". Set \`table\` to one of: ${someOf(names, 30)}`);
  }
  const [first] = [...visible, ...sheets];
  if (!first) throw refusal(file, 'has no sheet of cells');
  if (sheets.length === 1) return choice(first, []);

  const scores = new Map<Sheet, Score>();
  for (const sheet of visible) scores.set(sheet, await scoreOf(sheet));
  const scored = [...scores].map(([sheet, score]) => ({ sheet, ...score })).filter(({ size }) => size > 0);
  // A name alone does not rule a sheet out: "Index" may be a price index.
  const mostValues = Math.max(0, ...scored.map(({ sheet, values }) => (likely.includes(sheet) ? values : 0)));
  const tables = scored.filter(({ sheet, values }) => likely.includes(sheet) || values > mostValues * CLEAR_LEAD + 50);
  const candidates = tables.length ? tables : scored;

  const largest = Math.max(...candidates.map(({ size }) => size));
  // Of sheets that are about as large, the first is the main one. That choice also holds as the sheets grow.
  const main = candidates.find(({ size }) => size * 1.5 >= largest);
  if (!main) return choice(likely[0] ?? first, likely);
  const ranked = candidates.toSorted((a, b) => b.size - a.size);
  const bySize = ranked.map(({ sheet }) => sheet);
  const rivals = ranked.filter((other) => other !== main && other.size * CLEAR_LEAD > main.size);
  if (!rivals.length) return choice(main.sheet, bySize);
  const names = [main, ...rivals].map(({ sheet }) => `"${sheet.name}"`);
  const doubt = `the main sheet is unclear, as several hold tables of similar size (${someOf(names)})`;
  return { ...choice(main.sheet, bySize), doubt };
}

interface Score {
  /** An estimate of the numbers and dates in the sheet. */
  values: number;
  /** That estimate plus the sheet's labels, which count for less. */
  size: number;
}

async function scoreOf(sheet: SheetSample): Promise<Score> {
  const { rows, share } = await sheet.sample();
  let [values, labels] = [0, 0];
  for (const row of rows) {
    const cells = row.filter(Boolean);
    const count = cells.filter((cell) => VALUE.test(cell)).length;
    values += count;
    // A lone label is a title or a line of prose.
    if (cells.length > 1) labels += cells.length - count;
  }
  const bonus = DATA.test(plain(sheet.name)) ? CLEAR_LEAD : 1;
  return { values: values / share, size: (bonus * (values + labels * LABEL_WEIGHT)) / share };
}

function fold(name: string): string {
  return name.trim().normalize().toLowerCase();
}

/** Lower case, without accents, punctuation or a leading number. */
function plain(name: string): string {
  return fold(name)
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/[\W_]+/g, ' ')
    .replace(/^[\d ]+| $/g, '');
}
