import { strToU8, zipSync } from 'fflate';
import { DuckDb } from '../../core/sql/duckdb.ts';
import { draftFrom } from '../../scaffold/draft/index.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';

const duck = new DuckDb(scratchFolder());
afterAll(() => duck.close());

test("an XML page with one record has the first page's table", async () => {
  const page = (number, towns) =>
    strToU8(
      `<list page="${number}">${towns.map((town) => `<row><town>${town}</town><level>1</level></row>`).join('')}</list>`,
    );
  const pages = zipSync({ '1.xml': page(1, ['Ash', 'Bay']), '2.xml': page(2, ['Cam']) });
  const file = { path: scratchFile('feed', pages), name: 'feed' };
  const { trial } = await duck.session((session) =>
    draftFrom(session, file, scratchFolder(), { hints: {}, table: '*.xml' }),
  );
  expect(trial.firstRows).toEqual(['Ash', 'Bay', 'Cam'].map((town) => ({ town, level: 1 })));
});
