import { gzipSync } from 'node:zlib';
import { messageLines } from '../../../core/stream/message-lines.ts';
import { readContent } from '../../support/reading.ts';
import { scratchFile, scratchFolder } from '../../support/scratch.ts';

const layout = { columns: { id: 'integer', note: 'text', cases: 'integer' }, key: ['id'] };
const header = 'id,note,cases\n';
const good = (count, first = 1) => Array.from({ length: count }, (_, at) => `${first + at},fine,${at}\n`).join('');
const POINTER = `version https://git-lfs.github.com/spec/v1\noid sha256:${'ab'.repeat(32)}\nsize 12345\n`;

test.each([
  ['a missing column', 'id,note\n1,a\n', /line 1: the column "cases" is missing. The header has: id, note/],
  ['a column that is there twice', 'id,note,cases,Cases\n1,a,2,3\n', /line 1: the column "cases" is there twice/],
  ['a file cut inside quotes', `${header}${good(30)}31,"fi`, /line 32: the file ends in the middle of this row/],
  [
    'an error page',
    '<!DOCTYPE html><html><title>502 Bad Gateway</title></html>',
    /line 1: .*error page \("502 Bad Gateway"\)/,
  ],
  ['a Git LFS pointer', POINTER, /^feed.csv: this is a Git LFS pointer, .*git lfs pull/],
  ['a packed pointer with CRLF', gzipSync(POINTER.replaceAll('\n', '\r\n')), /Git LFS pointer/],
  ['a git-annex pointer', '/annex/objects/SHA256E-s4--9f86d0.csv\n', /git-annex pointer/],
  ['JSON of a million brackets', '['.repeat(1e6) + ']'.repeat(1e6), /nested deeper than the limit of 100 levels/],
  ['an empty file', '', /line 1: the file is empty/],
  ['a header alone', header, /line 1: the file has a header but no rows/],
  ['a file cut in a row', `${header}${good(30)}31,fi`, /line 32: the file ends in the middle of this row/],
  [
    'too many bad rows',
    `${header}${good(7)}8,a,x\n9,a,y\n`,
    /line 9: cases: "x" is not a whole number. 2 of 9 rows cannot be read; the limit is 10%/,
  ],
  ['mostly repeated keys', header + good(2).repeat(3), /line 2: .* looks like the wrong file/],
  ['a cut archive', gzipSync(header + good(5000)).subarray(0, 3000), /feed.csv: the archive is cut short or damaged/],
])('%s is refused with its cause', async (_, content, message) => {
  await expect(readContent(layout, content)).rejects.toMatchObject({
    message: expect.stringMatching(message),
    retryable: false,
  });
});

test('bad rows are rejected with file, line, cause and text, counting lines inside quotes', async () => {
  const { staged, rejects, rows } = await readContent(
    layout,
    `Title\n${header}1,"two\nlines",5\n2,short\n\n3,"a\nb",1.5\n${good(40, 4)}4,again,9\n50,shifted,1,2\n`,
  );
  expect(rejects).toEqual([
    {
      file: 'feed.csv',
      line: 5,
      place: 'line 5',
      cause: 'the row has 2 fields, but the header has 3',
      text: '2,short',
    },
    { file: 'feed.csv', line: 7, place: 'line 7', cause: 'cases: "1.5" is not a whole number', text: '3,"a\nb",1.5' },
    {
      file: 'feed.csv',
      line: 9,
      place: 'line 9',
      cause: 'line 49 has the same id, and the last row wins',
      text: '4,fine,0',
    },
    {
      file: 'feed.csv',
      line: 50,
      place: 'line 50',
      cause: 'the row has 4 fields, but the header has 3',
      text: '50,shifted,1,2',
    },
  ]);
  expect(staged).toHaveLength(rows - rejects.length);
  expect(staged.find(({ id }) => id === 4)).toEqual({ id: 4, note: 'again', cases: 9 });
});

test('a pointer is no file of messages, and no table without a header', async () => {
  const lines = messageLines({ path: scratchFile('feed', POINTER), name: 'feed' }, scratchFolder(), { warn() {} });
  await expect(lines[Symbol.asyncIterator]().next()).rejects.toThrow('Git LFS pointer');
  const headerless = { headerless: true, columns: { line: { type: 'text', from: ['column 1'] } } };
  await expect(readContent(headerless, POINTER)).rejects.toThrow('Git LFS pointer');
});

test('a rule rejects a row with its own cause', async () => {
  const ruled = { ...layout, rules: [{ when: 'cases < 0', cause: 'a count is never negative' }] };
  expect((await readContent(ruled, `${header}${good(20)}21,bad,-1\n`)).rejects).toEqual([
    { file: 'feed.csv', line: 22, place: 'line 22', cause: 'a count is never negative', text: '21,bad,-1' },
  ]);
});

test('an impossible date is rejected, not rolled over', async () => {
  const { rejects } = await readContent(
    { columns: { day: 'date', n: 'integer' } },
    'day,n\n2021-02-28,1\n2021-02-29,2\n',
  );
  expect(rejects.map(({ cause }) => cause)).toEqual(['day: "2021-02-29" is not a date']);
});
