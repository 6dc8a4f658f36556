import { WEEK_SYSTEMS, type WeekSystem } from '../../core/define/source.ts';
import { weekStart } from '../../core/schema/values/calendar.ts';

const SYSTEM = '(?:current_)?(?:iso|epi|epidemiological|mmwr|calendar|report|reporting|kalender|melde)?_?';
const WEEK = 'week|wk|woche|kw|semaine|semana|settimana|vecka|uke|uge|viikko|tyden|tydzien';
/** The names of a week's number, such as `mmwr_week`, but not those of measures such as `hours_per_week`. */
export const WEEK_NAME = new RegExp(`^${SYSTEM}(?:year_?)?(?:${WEEK})(?:_?(?:no|nr|num|number|of_year))?$`);
export const WEEK_YEAR_NAME = new RegExp(`^${SYSTEM}(?:year|jahr)$`);

const DESCRIPTIONS: Record<WeekSystem, string> = {
  iso: 'ISO weeks, which start on a Monday',
  mmwr: "MMWR weeks (the CDC's), which start on a Sunday",
  january: 'weeks that are counted from 1 January',
};

/** The system that has all these weeks, or undefined if none has. Each text has a year, and then the week's number. */
export function guessWeeks(name: string, texts: readonly string[]): { weeks: WeekSystem; notes: string[] } | undefined {
  const numbers = texts.flatMap((text) => {
    const found = /^(\d{4})(?:\.0+)?\D*(\d+)/.exec(text);
    return found ? [{ year: Number(found[1]), week: Number(found[2]) }] : [];
  });
  const fitting = WEEK_SYSTEMS.filter((system) => numbers.every(({ year, week }) => weekStart(year, week, system)));
  const named = fitting.find((system) => name.includes(system) || (system === 'mmwr' && name.includes('epi')));
  const weeks = named ?? fitting[0];
  if (!weeks) return undefined;
  const isShown = weeks !== 'iso' || !fitting.includes('mmwr');
  const why = named ? 'as its name suggests' : isShown ? 'as its years with a week 53 suggest' : 'which is a guess';
  const other = weeks === 'iso' ? 'mmwr' : 'iso';
  return {
    weeks,
    notes: [`${name} is read as ${DESCRIPTIONS[weeks]}, ${why}. For ${DESCRIPTIONS[other]}, set weeks: '${other}'`],
  };
}
