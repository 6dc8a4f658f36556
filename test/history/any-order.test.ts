import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Packs } from '../../core/catalog/packs.ts';
import { partsAsOf } from '../../core/history/as-of.ts';
import { historyOf } from '../../core/history/history.ts';
import { readResult } from '../../core/serve/results.ts';
import { stagedRelation } from '../../core/versions/stage.ts';
import { importDirect, runDirect } from '../../worker/direct.ts';
import { newClone } from '../support/archives.ts';
import { killedAt } from '../support/dying-lake.ts';
import { all } from '../support/feed.ts';
import { day, historyLines, importDays, rowsIn } from '../support/history.ts';
import { newLiveProject } from '../support/live.ts';
import { servePublisher } from '../support/publisher.ts';
import { resettableRun } from '../support/resets.ts';

const SEED = Number(process.env.HISTORY_SEED ?? 20_200_101);
const CASES = Number(process.env.HISTORY_CASES ?? 5);
const columns = { id: 'text', day: 'date', value: 'number' };
const REFUSED = 'nothing,useful\n1,2\n';

const OPERATIONS = 'import import push push rebase rebase run run run run reset reset reset edit typo'.split(' ');

/** The pipeline's file after some edits. Each changes how the source is read, and the result shows how many there were. */
function writePipeline(folder, definition, edits) {
  const value = { type: 'number', from: ['value', `value ${edits}`] };
  const counted = {
    name: 'counted',
    inputs: ['feed'],
    sql: `SELECT ${edits} AS edits, count(*) AS "rows" FROM feed`,
    columns: { edits: 'integer', rows: 'integer' },
    key: ['edits'],
  };
  const sources = [{ name: 'feed', columns: { ...columns, value }, ...definition }];
  writeFileSync(
    join(folder, 'pipeline.ts'),
    `export default ${JSON.stringify({ name: 'feed', sources, results: [counted] })};`,
  );
}

const row = fc.record({
  id: fc.constantFrom('a', 'b', 'c', 'd'),
  day: fc.constantFrom('2019-01-01', '2019-01-02', '2019-01-03'),
  value: fc.constantFrom(1, 1, 1, 2.5, null),
});
const asCsv = (rows) => `id,day,value\n${rows.map((each) => `${each.id},${each.day},${each.value ?? ''}\n`).join('')}`;
const asJson = (rows) => JSON.stringify(rows);
const text = ({ id, day, value }) => [id, day, value].join();

const KINDS = {
  'a key': { source: { key: ['id'] }, write: asCsv },
  'no key': { source: {}, write: asCsv },
  'a rolling window in JSON': { source: { key: ['id'], date: 'day', rolling: true }, write: asJson },
};

/** The definition of a history, version by version. Also gives the rows that held after each. */
function model(versions, { key, rolling }: any) {
  const [spans, open, states] = [[], new Map(), []];
  for (const [at, rows] of versions.entries()) {
    const identity = (each, place) =>
      key ? each.id : `${text(each)} ${rows.slice(0, place).filter((other) => text(other) === text(each)).length}`;
    const now = new Map<string, any>((rows ?? []).map((each, place) => [identity(each, place), each]));
    const start = rows?.map(({ day }) => day).sort()[0];
    for (const [id, span] of rows ? open : []) {
      const ended = now.has(id)
        ? text(now.get(id)) !== text(span) && 'revised'
        : (!rolling || span.day > start) && 'removed';
      if (ended && open.delete(id)) Object.assign(span, { until: at, ended });
    }
    for (const [id, each] of now) if (!open.has(id)) open.set(id, spans[spans.push({ ...each, from: at }) - 1]);
    states.push([...open.values()].map(text).sort());
  }
  const lines = spans.map((span) => `${text(span)} ${span.from}-${span.until ?? ''} ${span.ended ?? ''}`.trim());
  return { lines: lines.sort(), states };
}

describe.each(Object.entries(KINDS))('a source with %s', (_, { source: definition, write }) => {
  const rows =
    'key' in definition
      ? fc.uniqueArray(row, { minLength: 1, selector: ({ id }) => id })
      : fc.array(row, { minLength: 1 });
  // Versions are drawn from a few contents, so that bytes repeat and return.
  const scenario = fc.array(fc.option(rows, { freq: 8 }), { minLength: 4, maxLength: 4 }).chain((contents) => {
    const content = fc.constantFrom(...contents);
    return fc.record({
      past: fc.array(fc.record({ rows: content, turn: fc.nat(1) }), { minLength: 4, maxLength: 7 }),
      commits: fc.array(content, { minLength: 4, maxLength: 4 }),
      runs: fc.array(content, { minLength: 4, maxLength: 4 }),
      order: fc.shuffledSubarray(OPERATIONS, { minLength: OPERATIONS.length }),
      choices: fc.array(fc.nat(11), { minLength: OPERATIONS.length, maxLength: OPERATIONS.length }),
      kills: fc.array(fc.option(fc.nat(9), { freq: 3 }), {
        minLength: OPERATIONS.length,
        maxLength: OPERATIONS.length,
      }),
    });
  });

  test('has the same history after any order of imports, runs, resets, rebases, edits and kills', async () => {
    const property = fc.asyncProperty(scenario, async ({ past, commits, runs, order, choices, kills }) => {
      const fileOf = (content) => `${(content ? write(content) : REFUSED).trim()}\n`;
      const project = await newLiveProject({ prepare: (folder) => writePipeline(folder, definition, 0) });
      const [{ live, folder }, publisher] = [project, await servePublisher()];
      // Like a running worker, every step takes the definition that is live then.
      const runtime: any = new Proxy({}, { get: (_, name) => live.current[name] });
      const runStored = () => runDirect(runtime, { pipeline: 'feed', stored: true });
      const [toImport, toPush, toRun] = [[0, 1], [commits.slice(0, 2), commits.slice(2)], [...runs.entries()]];
      const started = [];
      let [branch, today, edits] = [[], 100, 0];
      const importBranch = () => {
        const location = newClone(branch);
        return () => importDirect(runtime, { source: 'feed', location, path: 'feed.csv' });
      };

      /** Each prepares an operation, and gives the part that may be killed and is then done again. */
      const operations = {
        import() {
          const turn = toImport.pop();
          const chosen = past.flatMap((each, place) => (each.turn === turn ? [[place + 1, fileOf(each.rows)]] : []));
          return () => importDays(runtime, chosen);
        },
        push() {
          for (const content of toPush.shift())
            branch.push({ at: day(++today), writtenAt: day(today), files: { 'feed.csv': fileOf(content) } });
          return importBranch();
        },
        rebase(choice) {
          const at = day(++today);
          branch = branch.map((commit) => ({ ...commit, at, writtenAt: choice % 2 ? commit.writtenAt : at }));
          return branch.length ? importBranch() : async () => undefined;
        },
        run() {
          const [number, content] = toRun.shift();
          publisher.files[`${number}/feed.csv`] = fileOf(content);
          const input = { pipeline: 'feed', from: { feed: publisher.url(`${number}/feed.csv`) } };
          return async () => started.push(await resettableRun(runtime, input));
        },
        reset: (choice) => async () => started[choice % started.length]?.resetTo(['plan', 'read', 'check'][choice % 3]),
        edit() {
          writePipeline(folder, definition, ++edits);
          return () => live.refresh().then(runStored);
        },
        typo() {
          appendFileSync(join(folder, 'pipeline.ts'), '}');
          return () => live.refresh();
        },
      };
      let lastPublished;
      const published = async () => (await all(readResult(runtime, 'counted')).catch(() => []))[0];
      for (const [at, name] of order.entries()) {
        const act = operations[name](choices[at]);
        if (await killedAt(runtime.lake, kills[at] ?? Infinity, act)) await act();
        if (name === 'reset' && lastPublished) expect(await published()).toEqual(lastPublished);
        // `importDays` publishes nothing, and a refused run does not get that far.
        await runStored();
        lastPublished = await published();
        if (lastPublished) expect(lastPublished.edits).toBe(edits);
      }

      live.close();
      const [source] = runtime.pipelines[0].sources;
      const given = [...past.map((each) => each.rows), ...commits, ...runs];
      const distinct = given.filter((each, at) => !at || fileOf(each) !== fileOf(given[at - 1]));
      const { lines, states } = model(distinct, definition);
      expect(await historyLines(runtime)).toEqual(lines);
      expect(lastPublished?.rows ?? 0).toBe(states.at(-1).length);
      const { versions } = await historyOf(runtime, source);
      expect(versions).toHaveLength(distinct.length);
      for (const [at, { time, hash }] of versions.entries()) {
        expect(String(await new Packs(runtime.lake, 'feed').bytes(hash))).toBe(fileOf(distinct[at]));
        if (!states[at].length) continue;
        const known = await rowsIn(runtime, stagedRelation(source, await partsAsOf(runtime, source, time)));
        expect(known.map(text).sort()).toEqual(states[at]);
      }
    });
    await fc.assert(property, { seed: SEED, numRuns: CASES, endOnFailure: true });
  }, 1_800_000);
});
