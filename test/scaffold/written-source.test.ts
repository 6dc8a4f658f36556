import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { fetchingOf } from '../../cli/init-fetching.ts';
import { FileStamps } from '../../runtime/file-stamps.ts';
import { importPipeline } from '../../runtime/pipeline-file.ts';
import { writeProject } from '../../scaffold/project.ts';
import { query } from '../../testing.ts';
import { newRuntime } from '../support/runtime.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { standIn } from '../support/stand-in.ts';

const CSV = 'area,n\nNorth,1\nSouth,2\n';

async function init(location, fetching = {}, url = undefined) {
  const folder = join(scratchFolder(), 'feed');
  const { files } = await writeProject(await newRuntime(), { folder, location, fetching, url, hints: {} });
  const file = join(folder, 'pipeline.ts');
  const [source] = (await importPipeline(file, new FileStamps())).sources;
  return { folder, file, source, sample: files.at(-1)!, text: readFileSync(file, 'utf8') };
}

test.each([
  ['export.php', CSV.replaceAll(',', '\t'), 'sample.tsv'],
  ['rows.csv', '[{"area":"North","n":1},{"area":"South","n":2}]', 'sample.json'],
  ['rows', gzipSync(CSV), 'sample.csv.gz'],
])('the sample of %s is named by its content', async (name, content, sample) => {
  expect(await init(scratchFile(name, content))).toMatchObject({ sample });
});

test("--url may be a file's page in a repository", async () => {
  const { source } = await init(scratchFile('a.csv', CSV), {}, 'https://example.org/ann/data/blob/main/a.csv?plain=1');
  expect(source.url).toBe('https://example.org/ann/data/raw/main/a.csv');
});

test('a linked file that cannot be drafted is named, and not its page', async () => {
  const publisher = await standIn(({ url }, response) => response.end(url === '/' ? '<a href="a.csv">CSV</a>' : ''));
  await expect(init(`http://${publisher.host}/`)).rejects.toThrow(/a\.csv.*empty/);
});

test('--link gives a pattern, or several in their order', () => {
  expect([['*.csv'], ['Latest', '*.csv']].map((link) => fetchingOf({ link }).link)).toEqual([
    '*.csv',
    ['Latest', '*.csv'],
  ]);
});

test('a body is written as it was sent, and the sample is read without it', async () => {
  const publisher = await standIn((_, response) => response.end(CSV));
  const body = { query: [], selection: {}, response: { 'the format': 'csv', none: null } };
  const { folder, file, source, sample, text } = await init(
    `http://${publisher.host}/table.px`,
    fetchingOf({ body: JSON.stringify(body, null, 2) }),
  );
  expect(source.body).toEqual(body);
  expect(text).toContain('body: { query: [], selection: {},');
  const asked = publisher.requests.length;
  expect((await query(file, 'feed-rows', [join(folder, sample)])).rows).toHaveLength(2);
  expect(publisher.requests).toHaveLength(asked);
});

test("a total's label stays text in the SQL that leaves it out", async () => {
  const label = "It's :all `${x}`\\\n\u202e of them";
  const { folder, file, text } = await init(
    scratchFile('n.csv', `area,n\nAsh,4017\nBay,3203\nCove,2111\n"${label}",9331\n`),
  );
  expect(text).not.toContain('\u202e');
  const { rows } = await query(file, 'feed-summary', [join(folder, 'sample.csv')]);
  expect(rows.map((row) => row.label)).toEqual(['Ash', 'Bay', 'Cove']);
});

test.each(['{"id":12345678901234567890}', '{"a":1,"a":2}', '{"b":1,"2":2}', '{"a":1.0}', 'a=1&b=2', '"text"'])(
  'the body %s stays text, since a value would send something else',
  (body) => expect(fetchingOf({ body }).body).toBe(body),
);
