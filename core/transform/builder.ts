import { slicesOf, type Commit, type ResultFile, type ResultVersion } from '../catalog/commits.ts';
import { createDocument, readDocument } from '../catalog/documents.ts';
import { SourceLog, type Part, type SourceState } from '../catalog/source-log.ts';
import type { Context, Task } from '../context.ts';
import { resolveOptions, type OptionValues } from '../define/option.ts';
import { findPipeline, findResult, namesOf, type Pipeline } from '../define/pipeline.ts';
import type { Result } from '../define/result.ts';
import { historyName, type Source } from '../define/source.ts';
import { stateAsOf } from '../history/as-of.ts';
import { historyOf } from '../history/history.ts';
import { momentOf } from '../history/moment.ts';
import { sourceParts } from '../history/rolling.ts';
import { streamState, type StreamState } from '../stream/state.ts';
import { compareValues, tableName } from '../table.ts';
import { fingerprint } from '../util/hash.ts';
import { plural } from '../util/text.ts';
import { VERSION } from '../util/version.ts';
import { noLongerReadable } from '../versions/readings.ts';
import { computeFile } from './compute.ts';
import { historyInput, resultInput, sourceInput, stateInput, type Input } from './inputs.ts';
import { readsClock } from './reads-clock.ts';

/** The inputs of a build. Anything that the request leaves out stays as it is in the current commit. */
export interface BuildRequest {
  pipeline: string;
  /** The id of the run or stream. Steps with the same `run` share what they have computed. */
  run: string;
  /** The position to read in each source's log, by source name. */
  positions: Readonly<Record<string, number>>;
  options?: OptionValues;
  asOf?: string;
  /** The plan's. If it is set, a worker that has another definition refuses the step. */
  definition?: string;
  /** Set by a stream, whose tables then replace the results of the same names. */
  fromStream?: boolean;
  /** Set if nothing will be committed. New files then go into the run's work folder. */
  throwaway?: boolean;
}

/** One query computes this many slices at most, which bounds its memory and the size of its file. */
const SLICES_A_FILE = 128;

export function workFolder(run: string): string {
  return `work/${run}`;
}

/**
 * Builds the results for a request. It computes only the slices that neither the current commit nor this run already
 * has.
 */
export class Builder {
  private readonly versions = new Map<string, Promise<ResultVersion>>();
  private readonly inputs = new Map<string, Promise<Input>>();
  private readonly states = new Map<string, Promise<SourceState>>();
  private stream: Promise<StreamState | undefined> | undefined;
  readonly options: OptionValues;

  constructor(
    private readonly context: Context,
    private readonly pipeline: Pipeline,
    private readonly request: BuildRequest,
    private readonly base: Commit | undefined,
    private readonly task: Task,
    /** The files that this run has computed, by result. The builder adds to this map. */
    readonly drafts = new Map<string, ResultFile[]>(),
  ) {
    this.options = request.options ?? base?.options ?? this.context.options[pipeline.name] ?? {};
  }

  /**
   * The time or version that the results are built as of. A request that is not a run keeps the base commit's `asOf`.
   */
  get asOf(): string | undefined {
    return this.request.asOf ?? (this.request.options ? undefined : this.base?.asOf);
  }

  sourceState(source: Source): Promise<SourceState> {
    const asked = this.request.positions[source.name];
    const committed = this.base?.sources[source.name]?.position ?? 0;
    // The newer position wins, so that a run does not undo what a later run committed in the meantime.
    const position = this.request.asOf ? (asked ?? committed) : Math.max(asked ?? 0, committed);
    const { context, asOf } = this;
    return memoized(this.states, source.name, async () => {
      // A commit of the past does not say how far later runs had come, so after one the log's end counts.
      if (!asOf) return SourceLog.of(context.lake, source.name).state(this.base?.asOf ? undefined : position);
      // The whole pipeline is looked up, since `this.pipeline` may be narrowed to one result and a hash may name a
      // version of any source.
      const moment = await momentOf(context, findPipeline(context.pipelines, this.pipeline.name), asOf);
      return stateAsOf(context, source, moment, position);
    });
  }

  /**
   * Warns about stored versions that the definition no longer fits. A run of the current data fails instead if it fits
   * none of them, or if a column's values could not be converted.
   */
  private checkFit(source: Source, parts: readonly Part[]): void {
    const partials = parts.flatMap(({ staged }) => staged.partial ?? []);
    const [first] = partials;
    if (!first) return;
    const fatal = partials.length === parts.length ? first : partials.find(({ unconverted }) => unconverted);
    if (fatal && this.request.options && !this.asOf) throw noLongerReadable(source, fatal.cause);
    const lacking = [...new Set(partials.flatMap(({ missing, unconverted = [] }) => [...missing, ...unconverted]))];
    this.task.warn(
      `${source.name}: the definition no longer fits ${plural(partials.length, 'stored version')} (${first.cause}), ` +
        (lacking.length ? `so values of ${lacking.join(', ')} are missing there` : 'so earlier readings were used'),
    );
  }

  /**
   * Returns the stream's newest state, so that no rebuild loses a message. Returns undefined if the results do not read
   * the stream.
   */
  streamState(): Promise<StreamState | undefined> {
    return (this.stream ??= (async () => {
      const { stream, results } = this.pipeline;
      if (!stream) return undefined;
      const standsIn = results.some(({ name }) => Object.hasOwn(stream.tables, name));
      // If the stream's tables replace results, the stream's own requests read them, and a run (which always gives
      // options) does not. Any other request reads them if the current commit did.
      if (standsIn && !this.request.fromStream && (this.request.options || !this.base?.stream)) return undefined;
      const state = await streamState(this.context, { ...this.pipeline, stream });
      return standsIn && !state.shards.size ? undefined : state;
    })());
  }

  input(name: string): Promise<Input> {
    return memoized(this.inputs, name, async () => {
      const table = this.pipeline.stream?.tables[name];
      const state = table && (await this.streamState());
      if (state) return stateInput(state, name, table);
      const source = this.pipeline.sources.find((each) => each.name === name);
      const past = this.pipeline.sources.find((each) => historyName(each) === name);
      if (!source && past && !namesOf(this.pipeline.results).includes(name)) {
        const { until } = await this.sourceState(past);
        return historyInput(await historyOf(this.context, past, { ...this.task, until }));
      }
      if (!source) return resultInput(await this.version(name));
      const parts = await sourceParts(this.context, source, await this.sourceState(source), this.task);
      this.checkFit(source, parts);
      return sourceInput(source, parts);
    });
  }

  /** Makes the results read these rows in place of a source's own. */
  substitute(name: string, input: Input): void {
    this.inputs.set(name, Promise.resolve(input));
  }

  version(name: string): Promise<ResultVersion> {
    return memoized(this.versions, name, () => this.build(findResult([this.pipeline], name).result));
  }

  /** Saves the list of a result's new files in the lake, so that this run's later steps find them on any worker. */
  async shareDraft(name: string): Promise<void> {
    const files = this.drafts.get(name);
    if (files?.length) await createDocument(this.context.lake, this.draftPath(name), files);
  }

  private draftPath(name: string): string {
    return `${workFolder(this.request.run)}/${name}.json`;
  }

  private async build(result: Result): Promise<ResultVersion> {
    const named = await Promise.all(result.inputs.map(async (name) => [name, await this.input(name)] as const));
    const inputs = named.map(([, input]) => input);
    const options = resolveOptions(result.options, this.options);
    const { recipes, inputSlices } = recipesOf(
      result,
      inputs,
      options,
      Boolean(this.context.countryAt),
      this.request.run,
    );

    const missing = new Map(recipes);
    const files = claim(this.base?.results[result.name]?.files ?? [], missing);
    if (missing.size) {
      const drafts =
        this.drafts.get(result.name) ??
        (await readDocument<ResultFile[]>(this.context.lake, this.draftPath(result.name))) ??
        [];
      this.drafts.set(result.name, drafts);
      files.push(...claim(drafts, missing));
      const toCompute = [...missing].sort((a, b) => compareValues(a[0], b[0]));
      const folder = `${this.request.throwaway ? workFolder(this.request.run) : 'results'}/${result.name}`;
      while (toCompute.length) {
        const batch = new Map(toCompute.splice(0, result.slices?.atOnce ?? SLICES_A_FILE));
        const wanted =
          result.slices && new Set([...batch.keys()].flatMap((slice) => [...(inputSlices.get(slice) ?? [])]));
        const tables = Object.fromEntries(named.map(([name, input]) => [tableName(name), input.relation(wanted)]));
        const file = await computeFile(this.context, result, { tables, options, recipes: batch, folder }, this.task);
        files.push(file);
        drafts.push(file);
      }
    }

    const { columns, key } = result;
    const filled = [...slicesOf({ files })].filter(([, { rows }]) => rows).sort((a, b) => compareValues(a[0], b[0]));
    return {
      id: fingerprint([columns, key, filled.map(([slice, { digest, rows }]) => [slice, digest, rows])]),
      columns,
      key,
      sliceColumn: result.slices?.column,
      files,
      rows: filled.reduce((sum, [, { rows }]) => sum + rows, 0),
      options: Object.assign({}, ...inputs.map((input) => input.options), options) as OptionValues,
      checks: [],
    };
  }
}

function memoized<T>(memory: Map<string, T>, name: string, make: () => T): T {
  const value = memory.get(name) ?? make();
  memory.set(name, value);
  return value;
}

/** The slices that a result should have, each with the fingerprint of all that goes into it. */
function recipesOf(
  result: Result,
  inputs: readonly Input[],
  options: OptionValues,
  hasGeocoder: boolean,
  run: string,
): { recipes: Map<string, string>; inputSlices: Map<string, Set<string>> } {
  const { sql, columns, refine, slices } = result;
  // A function's text leaves out what it calls, so TypeScript steps also run again with each new version of Millrace.
  const code = fingerprint([
    sql,
    columns,
    options,
    refine && [refine.run.toString(), refine.revision, VERSION, hasGeocoder],
    // What SQL gives from the clock is out of date by the next run.
    ...(readsClock(sql ?? '') ? [run] : []),
  ]);
  const inputSlices = new Map<string, Set<string>>();
  if (!slices)
    return { recipes: new Map([['', fingerprint([code, inputs.map((input) => input.digest())])]]), inputSlices };

  const digests = new Map<string, string[]>();
  inputs.forEach((input, at) => {
    for (const [inputSlice, digest] of input.slices()) {
      const slice = slices.of?.(inputSlice) ?? inputSlice;
      memoized(inputSlices, slice, () => new Set()).add(inputSlice);
      memoized(digests, slice, () => []).push(`${at} ${inputSlice} ${digest}`);
    }
  });
  return {
    recipes: new Map([...digests].map(([slice, parts]) => [slice, fingerprint([code, parts.sort()])])),
    inputSlices,
  };
}

/** Returns the files that hold a missing slice with the right recipe, and removes those slices from `missing`. */
function claim(files: readonly ResultFile[], missing: Map<string, string>): ResultFile[] {
  return files.flatMap((file) => {
    const held = Object.entries(file.slices);
    const usable = held.filter(([slice, { recipe }]) => missing.get(slice) === recipe && missing.delete(slice));
    if (usable.length === held.length) return [file];
    return usable.length ? [{ ...file, slices: Object.fromEntries(usable), hasStaleRows: true }] : [];
  });
}
