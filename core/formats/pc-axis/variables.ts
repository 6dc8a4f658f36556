import { InputError } from '../../util/errors.ts';
import { formatCount, someOf } from '../../util/text.ts';
import type { LocalFile } from '../archives/unpack.ts';
import { missingTable } from '../format.ts';
import { dimensionWith, type Dimension } from '../nested/cube.ts';
import { stringsIn, type Entry } from './keywords.ts';
import { periodsOf } from './periods.ts';

const MAX_VARIABLES = 100;

export interface Variable extends Dimension {
  /** What the rows of a sparse file call each category. Absent unless KEYS names the variable. */
  keys?: string[];
}

export interface Cube {
  /** Those of STUB, and then those of HEADING. */
  variables: Variable[];
  language?: string;
  otherLanguages: string[];
}

/** The cube in the language that `table` names, or else in the file's main one. */
export function cubeOf(file: LocalFile, entries: readonly Entry[], table: string | undefined): Cube {
  const find = (keyword: string, language?: string, variable?: string): Entry | undefined =>
    entries.findLast((each) => each.keyword === keyword && each.language === language && each.variable === variable);
  const list = (...key: Parameters<typeof find>): string[] | undefined => {
    const entry = find(...key);
    return entry && stringsIn(entry.value);
  };
  const namesIn = (language?: string): string[] => ['STUB', 'HEADING'].flatMap((each) => list(each, language) ?? []);
  const refuse = (reason: string, entry?: Entry): InputError => new InputError(file.name, entry?.line, reason);

  const [main] = list('LANGUAGE') ?? list('LANGUAGES') ?? [];
  const translations = (list('LANGUAGES') ?? []).filter((each) => each !== main && namesIn(each).length);
  const languages = [main ?? [], translations].flat();
  const language = table === undefined ? main : languages.find((each) => each.toLowerCase() === table.toLowerCase());
  if (table !== undefined && !language) {
    const choices = languages.length ? `It has: ${someOf(languages, 10)}` : 'It names none';
    throw missingTable(file.name, `has no language "${table}", which is what \`table\` chooses in PC-Axis. ${choices}`);
  }
  // Keywords in the main language have no tag, though a few files give them one.
  const base = namesIn().length ? undefined : main;
  const tag = language === main ? base : language;
  const [names, translated] = [namesIn(base), namesIn(tag)];
  if (!names.length) throw refuse('the PC-Axis file has no STUB and no HEADING');
  if (names.length > MAX_VARIABLES) throw refuse(`has more variables than the limit of ${MAX_VARIABLES}`);
  if (translated.length !== names.length) throw refuse(`STUB and HEADING have other variables in "${language}"`);

  const variables = names.map((name, at): Variable => {
    const id = translated[at] ?? name;
    if (names.indexOf(name) !== at) throw refuse(`STUB and HEADING have the variable "${name}" twice`);
    const [values, codes] = [list('VALUES', base, name), list('CODES', base, name) ?? list('CODES', tag, id)];
    const time = find('TIMEVAL', base, name);
    const periods = time && periodsOf(time, values);
    const labels = list('VALUES', tag, id) ?? values ?? periods ?? codes;
    if (!labels?.length) throw refuse(`the variable "${id}" has no VALUES`);
    const odd = [values, codes].find((each) => each && each.length !== labels.length);
    if (odd)
      throw refuse(
        `the variable "${id}" has ${formatCount(labels.length)} VALUES, but ${formatCount(odd.length)} ${odd === codes ? 'CODES' : 'in the main language'}`,
        find('VALUES', tag, id),
      );
    const keyedBy = find('KEYS', base, name)?.value[0]?.text;
    const keys = keyedBy === undefined ? undefined : ((keyedBy === 'CODES' ? codes : values) ?? labels);
    return { ...dimensionWith(id, periods ?? codes ?? labels, labels), keys };
  });
  return {
    variables,
    language: translations.length ? language : undefined,
    otherLanguages: languages.filter((each) => each !== language),
  };
}
