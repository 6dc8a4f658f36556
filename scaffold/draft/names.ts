/** PostgreSQL and others cut longer names. */
const MAX_NAME_LENGTH = 60;
const SPELLED: Readonly<Record<string, string>> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  þ: 'th',
  ı: 'i',
  μ: 'u',
  '%': ' pct ',
  '‰': ' per mille ',
  '<': ' under ',
  '>': ' over ',
  '+': ' plus ',
  '&': ' and ',
  '€': ' eur ',
  '£': ' gbp ',
};
/** GeoJSON fixes the order of a point's coordinates. */
const COORDINATES = ['longitude', 'latitude', 'z'];

/** A header as a column's name. Latin letters lose their accents, and other scripts stay as they are. */
export function nameOf(header: string): string {
  const coordinate = /^geometry\.coordinates\.([0-2])$/.exec(header)?.[1];
  if (coordinate) return COORDINATES[Number(coordinate)] ?? header;
  const words = header
    .replace(/^(properties|attributes|fields)\.|\[(notes?|n) ?[\d, ]+\]|\\time.*$/gi, '')
    .replace(/\(\d+\)$/, (number) => ` ${number.slice(1, -1)}`)
    .normalize('NFKD')
    .replace(/(?<=\p{Script=Latin})\p{M}+/gu, '')
    .normalize('NFC')
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .replace(/[ßæœøłđðþı%‰<>+&€£]|μ(?=[a-z])/g, (character) => SPELLED[character] ?? character)
    .match(/[\p{Ll}\p{Lo}\p{Nd}][\p{Ll}\p{Lo}\p{Lm}\p{M}\p{Nd}]*/gu);
  const name = shortened(words ?? ['column']);
  return /^\p{Nd}/u.test(name) ? `column_${name}` : name;
}

/** Long headers mostly differ at their ends, so it is the middle that goes. */
function shortened(words: readonly string[]): string {
  const name = words.join('_');
  if (name.length <= MAX_NAME_LENGTH || words.length < 3) return name.slice(0, MAX_NAME_LENGTH);
  return shortened(words.toSpliced(words.length >> 1, 1));
}

/** The name, with a number if it is taken. It is then taken too. */
export function claim(name: string, taken: Set<string>): string {
  let free = name;
  for (let number = 2; taken.has(free); number++) free = `${name}_${number}`;
  taken.add(free);
  return free;
}

const word = (words: string): RegExp => new RegExp(`(^|_)(${words})(_|$)`, 'u');
const exactly = (words: string): RegExp => new RegExp(`^(${words})$`, 'u');

/** What a column's name says of its role, in the languages in which open data is most often published. */
export const ROLES = {
  id: /(^|_)(id|identifier|uuid|guid|code|codigo|codice|cod|key|symbol|ticker|isin|iso\d?|fips|ags|zip|postcode|no|nr)$|^(id|code|cod|iso)_|[a-z]{3}(?<!cov|liqu|hybr|val)id$/u,
  /** Might identify a row, though `number` may as well be a count. */
  reference:
    /(^|_)(ref|reference|cik|insee|siren|siret|cpf|cnpj|ibge|geoid|pcode|isbn|issn|doi|ean|sku|slug|serial)$|_(number|num|nbr|nummer)$|^ide_/u,
  address: word('url|uri|link|permalink|href'),
  year: exactly('year|yr|yyyy|yy|jahr|annee|ano|anio|anno|ar|aar|jaar|rok|vuosi|год|(.+_)?年|年份|연도'),
  quarter: exactly('quarter|qtr|quartal|trimestre|kvartal'),
  month: exactly('month|mon|mo|mm|monat|mois|mes|mese|maand|maned|manad|месяц|月'),
  day: exactly('day|dy|dd|da|tag|jour|dia|giorno|dag|день|日|day_?of_?month'),
  hour: exactly('hour|hr|hh|stunde|heure|hora'),
  minute: exactly('minute|mn'),
  time: word(
    'date|time|period|timestamp|datetime|dt|epoch|year|month|day|datum|zeit|fecha|periodo|periode|perioden|tid|data|updated|created|modified|at',
  ),
  /** When the file or row was made, rather than what it is about. */
  stamp: word(
    'update|updated|modified|release|released|published|publication|revised|extracted|downloaded|generated|realtime|stand|as_of|maj|actualizacion|aktualisierung|aggiornamento|retrieved|fetched|scraped|last_seen',
  ),
  coordinate: word('lat|lon|lng|long|latitude|longitude|easting|northing|elevation|altitude|x|y|z|coordinates|bbox'),
  /** About a value, rather than a dimension of it. */
  remark: word(
    'flag|flags|status|note|notes|footnote|footnotes|comment|comments|description|remarks?|url|link|quality|decimals?|terminated|provisional',
  ),
  dimension: word(
    'age|sex|gender|week|year|month|quarter|day|hour|minute|rank|level|class|type|group|region|district|number|station|horizon|maturity|position|sequence|step',
  ),
  personalName: exactly('(first|given|last|family)_?name|forename|surname'),
  unit: word('unit|units|uom|measure|indicator|element|variable|parameter'),
  measure:
    /(^|_)(value|valor|valeur|wert|rate|price|close|mag|magnitude|total|amount|count|cases|index|average|mean)$/u,
} as const;
