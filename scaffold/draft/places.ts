import { shareOf } from '../../core/util/lists.ts';

// Which of a column's places contain the others, by their names alone. Rates and means have no sums that would show it.

const LANGUAGES = ['en', 'de', 'fr', 'es', 'it', 'pt', 'nl', 'sv', 'nb', 'da', 'fi', 'pl', 'ja'];
/** Territories, and countries with the name of a region elsewhere, which stand among regions as their equals. */
const ALSO_REGIONS = new Set(
  'AS AW AX BL BQ CC CW CX EA FM FO GE GF GG GI GL GP GU HK IC IM JE LU MC MF MH MO MP MQ MX NC NE NF PF PM PR PW RE SG SJ SX TW UM VI WF YT'.split(
    ' ',
  ),
);
/** The codes of regions that are no countries. */
const NO_COUNTRIES = new Set(['EU', 'EZ', 'UN', 'QO', 'XA', 'XB', 'ZZ']);
const SHORT_NAMES = ['uk', 'us', 'usa', 'u.s.', 'united states of america', 'great britain', 'england and wales'];
const BRITISH_NATIONS = ['england', 'scotland', 'wales', 'northern ireland'];

export const WHOLE =
  /^(the )?(world|worldwide|global|welt|monde|mundo|mondo|nationwide|statewide|citywide|bundesweit|bundesgebiet|全国|全國|전국)( \(.*\)| total| average)?$/;
/** Among countries, these words name groups of them. */
const GROUP =
  /\b(world|income|oecd|opec|eu-?\d*|ea-?\d+|efta|euro ?(area|zone)|european union|g-?(7|20)|asean|brics|countries|economies|small states|regions?|dividend|ibrd|ida|fragile|excl\w*|other|rest of|total|international|europe|asia|(?<!south )africa|(north|south|latin|central|northern) america|americas|oceania|middle east|caribbean$)\b/;
const GEOGRAPHY =
  /(^|_)(state|region|area|geo|geography|province|location|place|entity|jurisdiction|territory|county|district|authority|land|bundesland|gebiet|canton|kanton|regione|provincia|regio|name)/;
/** More names of countries than this make a list of countries, in which none contains another. */
const MAX_WHOLES = 4;

let countries: Map<string, string> | undefined;

/** A country's code, by itself or by its name in lower case. */
function countryCode(name: string): string | undefined {
  if (!countries) {
    const letters = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ'.split('');
    const codes = letters
      .flatMap((first) => letters.map((second) => first + second))
      .filter((code) => !NO_COUNTRIES.has(code));
    countries = new Map(SHORT_NAMES.map((each) => [each, each]));
    for (const language of LANGUAGES) {
      const names = new Intl.DisplayNames(language, { type: 'region', fallback: 'none' });
      for (const code of codes) countries.set(names.of(code)?.toLowerCase() ?? '', code);
    }
    for (const code of new Set(countries.values())) countries.set(code, code);
    countries.delete('');
  }
  return countries.get(name);
}

/** Of a column's values, in the file's order: the world, groups of countries among countries, and a country among its regions. */
export function placesAboveOthers(column: string, labels: readonly string[]): string[] {
  const names = labels.map((label) => label.trim().toLowerCase());
  const known = names.filter(countryCode);
  const nations = names.filter((name) => BRITISH_NATIONS.includes(name));
  // Half of the codes of the American states are those of countries too.
  const areCountryCodes =
    shareOf(labels, (label) => /^[A-Z]{2}$/.test(label) && countryCode(label) !== undefined) > 0.7;
  const amongCountries = areCountryCodes || (known.length > MAX_WHOLES && known.length > 0.3 * names.length);
  const areCodes = shareOf(labels, (label) => label.length <= 3) > 0.5;
  const amongRegions =
    known.length <= MAX_WHOLES &&
    !/country|nationality/.test(column) &&
    2 * (known.length + nations.length) < names.length;

  const isAbove = (name: string, at: number): boolean => {
    if (WHOLE.test(name)) return true;
    const code = countryCode(name);
    if (amongCountries) return !code && GROUP.test(name);
    if (areCodes) return name === 'us';
    const isNearAnEnd = at < MAX_WHOLES || at >= names.length - MAX_WHOLES;
    if (!isNearAnEnd && /name/.test(column) && name !== 'england') return false;
    // Turkey may be a meat, and Jordan a person, but hardly at the very start or end of a list.
    if (!GEOGRAPHY.test(column) && at > 0 && at < names.length - 1) return false;
    if (!amongRegions)
      return nations.length > 1 && !known.some((other) => countryCode(other) !== code) && Boolean(code);
    // Scotland stands beside England's regions, but above its own councils.
    if (nations.includes(name)) return name === 'england' || nations.length === 1;
    return name === 'national' || (code !== undefined && !ALSO_REGIONS.has(code));
  };
  return labels.filter((_, at) => isAbove(names[at] ?? '', at));
}
