import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { rawFile } from '../../core/catalog/source-log.ts';
import { versionsOf } from '../../core/versions/stored.ts';
import { commitTo, folderWith, newClone } from '../support/archives.ts';
import { servePublisher } from '../support/publisher.ts';
import { newRuntime } from '../support/runtime.ts';
import type { Round } from './workloads.ts';

// Two pipelines whose result is the whole history of their source: one is imported, and runs follow the other.

const pipelineText = (name) => `import { definePipeline } from 'millrace';
export default definePipeline({
  name: '${name}',
  sources: [{ name: '${name}', columns: { id: 'integer', version: 'integer', note: 'text' }, key: ['id'] }],
  results: [{
    name: '${name}-states',
    inputs: ['${name}-history'],
    sql: 'SELECT id, version, ended FROM ${name}_history',
    columns: { id: 'integer', version: 'integer', ended: 'text' },
    key: ['id', 'version'],
  }],
});`;

function addPipelines(project) {
  const config = JSON.stringify({ pipelines: ['./imported.ts', './followed.ts'] });
  const files = { 'imported.ts': pipelineText('imported'), 'followed.ts': pipelineText('followed') };
  folderWith({ ...files, 'histories.json': config }, project.folder);
  project.env.MILLRACE_CONFIG = join(project.folder, 'histories.json');
}

const ROWS = 400;
const ids = Array.from({ length: ROWS }, (_, id) => id);

/** Version n revises the row n mod 400. Each row names the version that last changed it. */
function textOf(version) {
  const line = (id) => `${id},${Math.max(0, version - ((version - id + ROWS) % ROWS))},${'padding '.repeat(10)}end\n`;
  return `id,version,note\n${ids.map(line).join('')}`;
}

/** The history of versions 0 to `last`. */
function statesUpTo(last) {
  return ids.flatMap((id) => {
    const changes = [0];
    for (let version = id || ROWS; version <= last; version += ROWS) changes.push(version);
    return changes.map((version, at) => ({ id, version, ended: at < changes.length - 1 ? 'revised' : null }));
  });
}

/** Whatever was packed or half packed when a fault struck, each version comes back byte for byte. */
async function expectBytes(project, source, count) {
  const reader = await newRuntime({ env: { ...project.env, MILLRACE_HOME: project.home } });
  const versions = await versionsOf(reader.lake, source);
  expect(versions).toHaveLength(count);
  for (const [at, { part }] of versions.entries())
    expect(readFileSync(await reader.files.local(rawFile(source, part.version)), 'utf8')).toBe(textOf(at));
  await reader.close();
}

function roundOf(project, source, command, before, count): Round {
  const [earlier, expected] = [statesUpTo(before - 1), statesUpTo(count - 1)];
  return {
    command,
    expected: { [`${source}-states`]: expected },
    isWhole: (_, rows) => [earlier, expected].some((states) => JSON.stringify(states) === JSON.stringify(rows)),
    check: () => expectBytes(project, source, count),
  };
}

const COMMITS_A_ROUND = 60;

/** Imports of a clone that has gained commits each time. */
export async function imports(project) {
  addPipelines(project);
  const clone = newClone([]);
  let count = 0;
  return async (): Promise<Round> => {
    const before = count;
    const commits = Array.from({ length: COMMITS_A_ROUND }, (_, at) => ({
      at: new Date(Date.UTC(2020, 0, 1, count)).toISOString(),
      from: before && !at ? 'main^0' : undefined,
      files: { 'feed.csv': textOf(count++) },
    }));
    commitTo(clone, commits);
    return roundOf(project, 'imported', ['import', 'imported', clone, '--path', 'feed.csv'], before, count);
  };
}

/** Runs that each bring a new version, and so pack an earlier one. */
export async function packing(project) {
  addPipelines(project);
  const publisher = await servePublisher();
  const command = ['run', 'followed', ...publisher.from('followed')];
  let count = 0;
  while (count < 2) {
    publisher.files.followed = textOf(count++);
    await project.run(...command, '--direct');
  }
  return async (): Promise<Round> => {
    publisher.files.followed = textOf(count++);
    return { ...roundOf(project, 'followed', command, count - 1, count), download: { publisher, name: 'followed' } };
  };
}
