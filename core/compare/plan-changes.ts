import { CONVENTION_FLAGS, type Hints } from '../define/hints.ts';
import { conventionsOf, FORMAT_NAMES, type Convention, type ReadPlan } from '../define/read-plan.ts';
import type { Source } from '../define/source.ts';
import { isSameLabel, withoutDates } from '../detect/labels.ts';
import { isTableNumber } from '../detect/tables/page.ts';
import { groupBy } from '../util/lists.ts';
import type { Note } from '../util/notes.ts';
import { plural, shorten, someOf } from '../util/text.ts';

// Each message follows the name of the version's file.

const quoted = (texts: readonly string[]): string => someOf(texts.map((text) => `"${shorten(text, 80)}"`));

/** How a plan differs from that of the last accepted version. A first version is held against the declaration. */
export function planChanges(source: Source, previous: ReadPlan | undefined, plan: ReadPlan): Note[] {
  if (!previous) {
    const { titles = plan.titles, units = plan.units, width = plan.width } = source;
    const declared = { ...plan, titles: titles && [...titles], units: units && [...units], width };
    return [...widthChange(declared, plan), ...lineChanges(declared, plan)].map((note) => ({
      ...note,
      level: 'warning',
    }));
  }
  return [
    ...plainChanges(previous, plan),
    ...tableChanges(previous, plan),
    ...widthChange(previous, plan),
    ...splitColumns(previous, plan),
    ...lineChanges(previous, plan),
    ...conventionChanges(previous, plan),
  ];
}

/** The changes that the file itself shows how to read. Only another encoding may have been guessed wrongly. */
function plainChanges(previous: ReadPlan, plan: ReadPlan): Note[] {
  const changed = (subject: string, message: string): Note => ({ code: 'plan-changed', subject, message });
  if (plan.format !== previous.format)
    return [changed('format', `is ${FORMAT_NAMES[plan.format]}, where it was ${FORMAT_NAMES[previous.format]}`)];
  return (['delimiter', 'headerRow', 'encoding'] as const).flatMap((part): Note[] => {
    const [was, is] = [previous[part], plan[part]];
    if (was === is || was === undefined || is === undefined) return [];
    const note = changed(part, `has the ${part} ${JSON.stringify(is)}, where it had ${JSON.stringify(was)}`);
    const isGuess = part === 'encoding' && !is.toString().startsWith('utf') && !plan.declared?.includes(part);
    return isGuess
      ? [{ ...note, level: 'warning', message: `${note.message}. If its text is garbled, set \`encoding\`` }]
      : [note];
  });
}

function tableChanges(previous: ReadPlan, plan: ReadPlan): Note[] {
  const nameOf = ({ member, table }: ReadPlan): string => [member, table].filter(Boolean).join('/');
  const [was, is] = [nameOf(previous), nameOf(plan)];
  const [had, has] = [previous.otherTables ?? [], plan.otherTables ?? []];
  // The lists nested in JSON or XML come and go with the data, so only sheets and members count.
  const isNested = !plan.member && (plan.format === 'json' || plan.format === 'xml');
  const isChosen = plan.declared?.includes('table');
  // A page's table that has no name was found by its columns, wherever it stands now.
  const isUnnamed = plan.format === 'html' && isTableNumber(previous.table) && isTableNumber(plan.table);
  const isSame = isSameLabel(previous.member, plan.member) && (isUnnamed || isSameLabel(previous.table, plan.table));
  if (!isSame && !isChosen && (had.length || has.length)) {
    // A table that was chosen anew among several sheets or members may be the wrong one.
    const isDoubtful = (plan.format === previous.format && was !== '') || (has.length > 0 && !isNested);
    const message = `was read from ${is ? `"${is}"` : 'its only table'}${was ? `, since it has no "${was}"` : ''}. \`table\` names the right one`;
    return [{ code: 'table-changed', level: isDoubtful ? 'hold' : 'warning', message }];
  }
  const notes: Note[] = [];
  if (was && is && was !== is)
    notes.push({ code: 'plan-changed', subject: 'table', message: `was read from "${is}", where it was "${was}"` });

  const added = has.length > had.length && !isNested ? has.filter((name) => !had.includes(name)) : [];
  if (added.length && isSame)
    notes.push({
      code: 'table-added',
      level: 'warning',
      message: `has ${plural(added.length, 'new table')} (${quoted(added)}), and "${is}" was read as before. \`table\` names another`,
    });
  return notes;
}

function widthChange(previous: ReadPlan, plan: ReadPlan): Note[] {
  if (!previous.width || !plan.width || plan.width === previous.width || plan.declared?.includes('width')) return [];
  const message = `has ${plural(plan.width, 'field')} and no header, where it had ${previous.width}, so its columns may have moved. Check each column's \`from\`, and set width: ${plan.width}`;
  return [{ code: 'width-changed', level: 'hold', message }];
}

function splitColumns(previous: ReadPlan, plan: ReadPlan): Note[] {
  return Object.entries(plan.subheaders ?? {}).flatMap(([column, labels]): Note[] => {
    if (isSameLabel(previous.subheaders?.[column]?.[0], labels[0]) || plan.declared?.includes('units')) return [];
    const message = `has split ${column} into ${quoted(labels)}, and the first of them was read. Put the right one first in the column's \`from\``;
    return [{ code: 'column-split', level: 'hold', subject: column, message }];
  });
}

/** The changes of the lines around the table. Their dates may change freely. */
function lineChanges(previous: ReadPlan, plan: ReadPlan): Note[] {
  const kinds = [
    ['titles', 'title-changed', 'above its header'],
    ['units', 'units-changed', 'below its header'],
  ] as const;
  const notes = kinds.flatMap(([part, code, where]): Note[] => {
    const [had, has] = [previous[part] ?? [], plan[part] ?? []];
    if (plan.declared?.includes(part) || had.join('\n') === has.join('\n')) return [];
    const lacking = (lines: readonly string[], others: readonly string[]): string[] => {
      const known = new Set(others.map(withoutDates));
      return lines.filter((line) => !known.has(withoutDates(line)));
    };
    const [gone, come] = [lacking(had, has), lacking(has, had)];
    if (!gone.length && !come.length) return [];
    const change = !come.length
      ? `no longer has ${quoted(gone)} ${where}`
      : `has ${quoted(come)} ${where}${gone.length ? `, where it had ${quoted(gone)}` : ''}`;
    // A line whose numbers change with every version, such as a count of rows, has the same subject each time.
    const subject = come.map((line) => withoutDates(line).replace(/\d+/g, '0')).join('\n');
    return [{ code, level: 'warning', subject, message: `${change}. Check that its values still mean the same` }];
  });
  if (plan.endsBefore && !previous.endsBefore && !plan.declared?.includes('endsBefore'))
    notes.push({
      code: 'table-added',
      level: 'warning',
      message: `has another table from ${quoted([plan.endsBefore])} on, which was skipped. \`endsBefore\` says where the rows end`,
    });
  return notes;
}

function conventionChanges(previous: ReadPlan, plan: ReadPlan): Note[] {
  const before = conventionsOf(previous);
  return (plan.conventions ?? []).flatMap((convention) =>
    [...groupBy(convention.columns, (column) => before.get(column))].flatMap(([was, columns]) =>
      was?.setting === convention.setting ? (conventionChange(was, convention, someOf(columns)) ?? []) : [],
    ),
  );
}

function conventionChange(was: Convention, is: Convention, columns: string): Note | undefined {
  const { setting, value, example, proven, separators = '' } = is;
  const note = { code: 'convention-changed', subject: `${setting} ${value}` } as const;
  if (setting === 'epoch' || proven || !example) {
    // A note of the reading has said so already, if the version overruled the declaration.
    const isNews = value !== was.value && !is.overrules && !is.mixed;
    return isNews
      ? {
          ...note,
          level: 'warning',
          message: `has the ${setting} '${value}' in ${columns}, where it had '${was.value}'`,
        }
      : undefined;
  }
  const other = { point: 'comma', comma: 'point', dmy: 'mdy', mdy: 'dmy' }[value];
  const remedy = `It was read with the ${setting} '${value}'. If that is wrong, set ${setting}: '${other}' or run once with --${CONVENTION_FLAGS[setting]} ${other}`;
  const had = was.separators;
  // A declaration that was edited since the last version says which convention this one has.
  if (value !== was.value && !was.overrules) return undefined;
  if (value !== was.value)
    return {
      ...note,
      level: 'hold',
      message: `has "${example}" in ${columns}, which does not show whether the last version's ${setting} '${was.value}' still holds. ${remedy}`,
    };
  if (had && separators && !had.includes(separators) && !separators.includes(had))
    return {
      ...note,
      level: 'hold',
      message: `has "${example}" in ${columns}, where numbers had "${had}" and no "${separators}", so its decimal mark may have changed. ${remedy}`,
    };
  return undefined;
}

/** For each setting whose value differs between two plans, a hint that gives the previous one, if all its columns had that. */
export function hintsOfChange(previous: ReadPlan | undefined, plan: ReadPlan | undefined): Hints | undefined {
  const now = conventionsOf(plan);
  const entries = Object.entries(CONVENTION_FLAGS).flatMap(([setting, flag]) => {
    const had = previous?.conventions?.filter((each) => each.setting === setting) ?? [];
    const [value, other] = new Set(had.map((each) => each.value));
    const isChanged = had.some(({ columns }) => columns.some((column) => (now.get(column)?.value ?? value) !== value));
    return value && !other && isChanged && !had.some(({ mixed }) => mixed) ? [[flag, value] as const] : [];
  });
  return entries.length ? Object.fromEntries(entries) : undefined;
}
