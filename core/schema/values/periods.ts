import { WEEK_SYSTEMS, type WeekSystem } from '../../define/source.ts';
import { isoDate, monthNumber, weekStart } from './calendar.ts';
import type { Parsed } from './parsed.ts';

const YEAR = String.raw`(?<year>[12]\d{3})`;
const GAP = '[-/._ ]?';
const NAME = String.raw`(?<name>\p{L}{3,})\.?`;
/** Q for quarter, T for trimestre, K or KW for kvartal and kwartaal. */
const QUARTER = String.raw`(?:(?:Q|T|K|QTR|Quarter) ?0?(?<quarter>[1-4])|KW0(?<quarter2>[1-4])|(?<quarter3>[1-4])(?:Q|(?:st|nd|rd|th) quarter))`;
const HALF = '[HS](?<half>[12])';
const SPELLINGS = [
  String.raw`(?:YR?|X|F)?${YEAR}(?:年|JJ00|${GAP}A1?)?`,
  String.raw`${YEAR}(?:${GAP}MM?|[-/年])(?<month>\d\d?)月?`,
  String.raw`${YEAR}[._ ]?(?<month>\d\d)`,
  String.raw`(?:M(?=\d\d))?(?<month>\d\d?)[-/ ]${YEAR}`,
  String.raw`(?<month>\d\d)\.${YEAR}`,
  String.raw`${YEAR}${GAP}[WU](?<week>\d\d?)`,
  `${YEAR}${GAP}${QUARTER}`,
  `${QUARTER}${GAP}${YEAR}`,
  `${YEAR}${GAP}${HALF}`,
  `${HALF}${GAP}${YEAR}`,
  `${YEAR}${GAP}${NAME}`,
  `${NAME},?(?: de)?${GAP}${YEAR}`,
].map((spelling) => new RegExp(`^${spelling}$`, 'iu'));

const BARE_WEEK = new RegExp(String.raw`^${YEAR}(?:[-/_ ](?<week>\d\d?)|(?<week2>\d\d))$`);

/**
 * A week, as its first day. The systems give a week 53 to different years, and a file may show only then which one it
 * has. So where a system is declared, such a week is dated by the first that has it, and is not lost.
 */
export function parseWeek(year: number, week: number, declared?: WeekSystem): Parsed | undefined {
  const systems = declared && week === 53 ? [declared, ...WEEK_SYSTEMS] : [declared ?? 'iso'];
  for (const [at, system] of systems.entries()) {
    const value = weekStart(year, week, system);
    if (value) return { value, period: 'week', remarks: at ? { week: `that of ${year} by '${system}'` } : undefined };
  }
  return undefined;
}

/** A year, half, quarter, month or week, as its first day. */
export function parsePeriod(given: string, weeks?: WeekSystem): Parsed | undefined {
  const bare = weeks && BARE_WEEK.exec(given)?.groups;
  if (bare) return parseWeek(Number(bare.year), Number(bare.week ?? bare.week2), weeks);
  // A month that was stored as the number 1871.10 has lost its last digit.
  const text = /^\d{4}\.1$/.test(given) ? `${given}0` : given;
  for (const spelling of SPELLINGS) {
    const found = spelling.exec(text)?.groups;
    if (!found) continue;
    const { name, month, week, half } = found;
    const year = Number(found.year);
    const quarter = found.quarter ?? found.quarter2 ?? found.quarter3;
    const starting = (period: Parsed['period'], firstMonth: number): Parsed | undefined => {
      const value = isoDate(year, firstMonth, 1);
      // Six digits could also be a day, and `2024.10` a fraction of a year.
      const remarks = /^\d{4}\.?\d\d$/.test(text) ? { month: given } : undefined;
      return value ? { value, period, remarks } : undefined;
    };
    if (week) return parseWeek(year, Number(week), weeks);
    if (quarter) return starting('quarter', Number(quarter) * 3 - 2);
    if (half) return starting('half', Number(half) * 6 - 5);
    return month || name ? starting('month', name ? monthNumber(name) : Number(month)) : starting('year', 1);
  }
  return undefined;
}
