import {
  FORMAT_NAMES,
  originOf,
  PLAN_PARTS,
  type LineRange,
  type Origin,
  type PlanPart,
  type ReadPlan,
} from '../define/read-plan.ts';
import { isSameLabel } from '../detect/labels.ts';
import { groupBy } from '../util/lists.ts';
import { shorten, someOf } from '../util/text.ts';

// A read plan in words, for `snapshots` and the source's page.

interface Described {
  name: string;
  value: string;
  origin: Origin;
}

function valueOf(plan: ReadPlan, part: PlanPart): string | undefined {
  if (part === 'format') return FORMAT_NAMES[plan.format];
  if (part === 'encoding') return plan.encoding;
  const value = part === 'table' ? [plan.member, plan.table].filter(Boolean).join('/') || undefined : plan[part];
  if (Array.isArray(value))
    return someOf(
      value.map((line) => JSON.stringify(shorten(line, 80))),
      2,
    ).replaceAll('"; ', '", ');
  return value === undefined ? undefined : JSON.stringify(value);
}

function partsOf(plan: ReadPlan): Described[] {
  return PLAN_PARTS.flatMap((name) => {
    const value = valueOf(plan, name);
    return value === undefined ? [] : { name, value, origin: originOf(plan, name) };
  });
}

const listed = (columns: readonly string[]): string => someOf(columns).replaceAll(';', ',');
const lines = ([first, last]: LineRange): string => (first === last ? String(first) : `${first}-${last}`);

/** Such as `format CSV (declared); delimiter ";" (inherited); rows 2-40`. */
export function describePlan(plan: ReadPlan): string {
  const { conventions = [], rows, skipped } = plan;
  const alike = groupBy(conventions, ({ setting, value, origin }) => `${setting} ${value} (${origin})`);
  return [
    ...partsOf(plan).map(({ name, value, origin }) => `${name} ${value} (${origin})`),
    ...(rows ? [`rows ${lines(rows)}`] : []),
    ...(skipped ? [`skipped ${skipped.map(lines).join(', ')}`] : []),
    ...[...alike].map(([convention, group]) => `${convention} in ${listed(group.flatMap(({ columns }) => columns))}`),
  ].join('; ');
}

/** The parts that differ, each as `old to new`. The ranges of lines and the dates in titles change all the time. */
export function describePlanChange(previous: ReadPlan, plan: ReadPlan): string {
  const parts = PLAN_PARTS.flatMap((part) => {
    const [was = 'none', is = 'none'] = [valueOf(previous, part), valueOf(plan, part)];
    const isLines = part === 'titles' || part === 'units';
    const isSame = isLines ? isSameLabel(previous[part]?.join('\n'), plan[part]?.join('\n')) : was === is;
    return isSame ? [] : `${part} ${was} to ${is}`;
  });
  const conventions = (plan.conventions ?? []).flatMap(({ setting, value, columns }) => {
    const own = new Set(columns);
    return (previous.conventions ?? []).flatMap((was) => {
      const shared =
        was.setting === setting && was.value !== value ? was.columns.filter((column) => own.has(column)) : [];
      return shared.length ? `${setting} ${was.value} to ${value} in ${listed(shared)}` : [];
    });
  });
  return [...parts, ...conventions].join('; ');
}
