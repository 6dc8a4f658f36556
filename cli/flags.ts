import { Option as Flag, type Command } from 'commander';
import { READING_OPTIONS } from '../core/define/hints.ts';
import type { Option, OptionValues } from '../core/define/option.ts';
import {
  listedResults,
  namesOf,
  offeredPipelines,
  sourceNames as allSourceNames,
  type Pipeline,
} from '../core/define/pipeline.ts';
import { isUrl, localPath } from '../core/fetch/url.ts';
import { hasSecret, secretReference } from '../core/plan/locations.ts';
import type { RowRequest } from '../core/serve/request.ts';
import { UsageError } from '../core/util/errors.ts';
import { redact } from '../core/util/network.ts';
import type { Runtime } from '../runtime/open.ts';
import { absolute } from '../runtime/settings.ts';

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

export function resultNames(pipelines: readonly Pipeline[]): string {
  return namesOf(offeredPipelines(pipelines).flatMap(listedResults)).join(', ');
}

export function sourceNames(pipelines: readonly Pipeline[]): string {
  return allSourceNames(offeredPipelines(pipelines)).join(', ');
}

export function repeatable(flags: string, help: string): Flag {
  return new Flag(flags, help).argParser((value, earlier: string[] = []) => [...earlier, value]);
}

export function numberFlag(flags: string, help: string, expected: string, fits: (value: number) => boolean): Flag {
  return new Flag(flags, help).argParser((text) => {
    if (text.trim() && fits(Number(text))) return Number(text);
    throw new UsageError(`${flags.split(' ')[0]} takes ${expected}, but got "${text}".`);
  });
}

export function portFlag(flags: string, help: string): Flag {
  const isPort = (port: number): boolean => Number.isInteger(port) && port >= 0 && port < 2 ** 16;
  return numberFlag(flags, help, 'a number from 0 to 65535', isPort);
}

/** The `name=value` arguments of a flag. */
function pairsOf(flag: string, given: readonly string[] = [], example: string): [string, string][] {
  return given.map((pair) => {
    const at = pair.indexOf('=');
    // A bare URL has an `=` too, if it has a query.
    if (at < 1 || isUrl(pair)) throw new UsageError(`${flag} takes ${example}, but got "${redact(pair)}".`);
    return [pair.slice(0, at), pair.slice(at + 1)];
  });
}

/** For the commands that only look at the past. That of `run` publishes it. */
export function asOfFlag(): Flag {
  return new Flag('--as-of <date, time or hash>', 'as it was known then, in UTC; a date means its end');
}

export function fromFlag(): Flag {
  return repeatable('--from <source=location>', 'read a source from this path or URL; once for each source');
}

/** The locations of `--from`, by source. One with a secret is replaced by a reference that only this process can resolve. */
export function locationsFrom(runtime: Runtime, given: readonly string[] | undefined): Record<string, string[]> {
  const from: Record<string, string[]> = {};
  for (const [source, location] of pairsOf('--from', given, '<source>=<path or URL>')) {
    if (!location) throw new UsageError(`--from ${source}= needs a path or a URL.`);
    const earlier = (Object.hasOwn(from, source) && from[source]) || [];
    const reference = hasSecret(location) ? secretReference(source, earlier.length + 1) : undefined;
    if (reference) runtime.secretLocations.set(reference, location);
    from[source] = [...earlier, reference ?? absolute(location)];
  }
  return from;
}

export function hasLocalFiles(from: Readonly<Record<string, readonly string[]>>): boolean {
  return Object.values(from)
    .flat()
    .some((location) => localPath(location) !== undefined);
}

export interface RowFlags {
  where?: string[];
  since?: string;
  until?: string;
}

export function addRowFlags(command: Command): Command {
  return command
    .addOption(repeatable('--where <column=value>', 'keep the rows with this value; once for each column'))
    .option('--since <date>', 'keep the rows from this date on')
    .option('--until <date>', 'keep the rows up to this date');
}

export function rowRequest({ where, since, until }: RowFlags): RowRequest {
  const pairs = pairsOf('--where', where, '<column>=<value>');
  const twice = pairs.find(([column], at) => pairs.findIndex(([other]) => other === column) !== at);
  if (twice) throw new UsageError(`--where names "${twice[0]}" twice, but a row has one value there.`);
  return { where: Object.fromEntries(pairs), since, until };
}

/** The options that results declare, as flags. Returns a function that collects those that were used. */
export function addOptionFlags(
  command: Command,
  pipelines: readonly Pipeline[],
  kind: 'run' | 'lookup' | 'stream',
): () => OptionValues {
  const declared = pipelines.flatMap((pipeline) => {
    const owners =
      kind === 'stream'
        ? [{ owner: pipeline.name, options: pipeline.stream?.options }]
        : pipeline.results.map((result) => ({
            owner: result.internal ? pipeline.name : result.name,
            options: kind === 'run' ? result.options : result.lookup?.options,
          }));
    return owners.flatMap(({ owner, options = {} }) =>
      Object.entries(options).map(([name, option]) => ({ name, option, owner, pipeline: pipeline.name })),
    );
  });
  if (kind === 'run')
    declared.push(
      ...Object.entries<Option>(READING_OPTIONS).map(([name, option]) => ({ name, option, owner: '', pipeline: '' })),
    );

  const offered = ['', ...namesOf(offeredPipelines(pipelines))];
  const firstUses = declared.filter(({ name }, at) => namesOf(declared).indexOf(name) === at);
  const flags = firstUses.map(({ name, option, pipeline }) => {
    const uses = declared.filter((each) => each.name === name && offered.includes(each.pipeline));
    const differ = uses.some((each) => each.option.default !== option.default);
    const defaults = differ
      ? uses.map((each) => `${each.option.default} for ${each.owner}`).join(', ')
      : option.default;
    const value = option.choices?.join('|') ?? (typeof option.default === 'number' ? 'n' : 'text');
    const flag = new Flag(`--${name} <${value}>`, `${option.help}${defaults === '' ? '' : ` (default: ${defaults})`}`);
    flag.helpGroup(pipeline ? `Options of ${pipeline}:` : 'For ambiguous files:').hideHelp(!uses.length);
    if (!command.options.some(({ long }) => long === flag.long)) command.addOption(flag);
    return flag;
  });
  return () => {
    const given = flags.map((flag) => [flag.name(), command.getOptionValue(flag.attributeName()) as string] as const);
    return Object.fromEntries(given.filter(([, value]) => value !== undefined));
  };
}
