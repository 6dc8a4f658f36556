import { closeSync, ftruncateSync, openSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { LIMITS } from '../../core/util/limits.ts';
import { newProject } from '../support/cli.ts';
import { scratchFile } from '../support/scratch.ts';

const header = 'data,dimessi_guariti,tamponi,note\n';
const rows = Array.from({ length: 99 }, (_, at) => `2020-01-01,${at},1,\n`).join('');
const HUGE = 100 * 2 ** 20;

function sparseFile(bytes) {
  const path = scratchFile('feed.csv', header);
  const file = openSync(path, 'r+');
  ftruncateSync(file, bytes);
  closeSync(file);
  return path;
}

// Each refusal needs under half of this heap, so the collector's timing decides nothing. The test's timeout caps the time.
test.each([
  ['file size', () => sparseFile(LIMITS.fileBytes + 1), /is larger than the limit of 16 GiB/],
  [
    'line length',
    () => scratchFile('feed.csv', header + rows + ','.repeat(HUGE)),
    /line 101: the line is longer than the limit of 2 MiB/,
  ],
  [
    'a runaway quote, over short lines with every kind of end',
    () => scratchFile('feed.csv', `${header}${rows}2020-01-02,1,1,"${'x\ry\r\n\n\n\n'.repeat(HUGE / 8)}`),
    /line 101: the row is longer than the limit of 2 MiB, or a quote/,
  ],
  [
    'the length of a field of many lines',
    () => scratchFile('feed.csv', `${header}${rows}2020-01-02,1,1,"${'\n'.repeat(1_900_000)}x"\n${rows}`),
    /line 101: a field is longer than the limit/,
  ],
  [
    'field length',
    () => scratchFile('feed.csv', `${header}2020-01-01,1,1,${'x'.repeat(2 ** 20)}\n${rows}`),
    /line 2: a field is longer than the limit/,
  ],
  [
    'column count',
    () => scratchFile('feed.csv', `${'c,'.repeat(LIMITS.columns)}${header}`),
    /line 1: has more columns than the limit of 20,000/,
  ],
  [
    'archive expansion',
    () => scratchFile('feed.csv.gz', Buffer.concat(Array(100).fill(gzipSync(Buffer.alloc(2 ** 22, rows))))),
    /expands past the limit of/,
  ],
])('past the limit on %s comes a clear refusal, in a small heap', async (_, makeFile, message) => {
  const project = newProject({ NODE_OPTIONS: '--max-old-space-size=64' });
  expect(await project.attempt('query', 'italy-weekly', makeFile())).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});
