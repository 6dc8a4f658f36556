import { DuckDb } from '../../core/sql/duckdb.ts';
import { draftFrom } from '../../scaffold/draft/index.ts';
import { htmlPage, htmlTable } from '../support/html.ts';
import { readContent } from '../support/reading.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';

const duck = new DuckDb(scratchFolder());
afterAll(() => duck.close());

function draft(content) {
  const file = { path: scratchFile('feed', content), name: 'feed' };
  return duck.session((session) => draftFrom(session, file, scratchFolder(), { hints: {} }));
}

const LEVELS = htmlTable('Town,Level / Ash,1 / Bay,2');

test("a page's draft finds its table again after a larger one is put above it", async () => {
  const { source } = await draft(htmlPage(LEVELS));
  const { staged } = await readContent(source, htmlPage(htmlTable('Day,Rain / 1,5 / 2,6 / 3,7 / 4,8') + LEVELS));
  expect(staged.map(({ town }) => town)).toEqual(['Ash', 'Bay']);
});

test('a number is declared only among tables with the same columns, and with a doubt', async () => {
  const { source, doubts } = await draft(htmlPage(LEVELS + htmlTable('Town,Level / Cam,3 / Dee,4')));
  expect(source.table).toBe('1');
  expect(doubts.join()).toContain('--table');
});

test('a header that is marked is taken, though it looks like a row', async () => {
  const { trial } = await draft(htmlTable('Age,0,5 / Ash,4,7 / Bay,70,92'));
  expect(trial.firstRows).toHaveLength(2);
});

test("a cube's codes and symbols are text, and its periods are dates", async () => {
  const { source, trial } = await draft(`STUB="sex";HEADING="time";VALUES("sex")="Both","Men","Women";
    CODES("sex")="-","1","2";VALUES("time")="2024K1","2024K2";TIMEVAL("time")=TLIST(Q1),"20241","20242";
    DATA=".." 7.5 3 4 2 3.5;`);
  expect(source.date).toBe('time');
  expect(trial.firstRows[0]).toMatchObject({ sex: '-', time: '2024-01-01', value: null, status: '..' });
});
