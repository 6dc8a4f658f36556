import { jest } from '@jest/globals';

const loaded = [];
for (const [name, exported] of [
  ['jsonc-parser', 'createScanner'],
  ['saxes', 'SaxesParser'],
]) {
  jest.unstable_mockModule(name, () => {
    loaded.push(name);
    return { [exported]: jest.requireActual(name)[exported] };
  });
}
const parse5 = await import('parse5');
jest.unstable_mockModule('parse5', () => {
  loaded.push('parse5');
  return parse5;
});
const { readContent } = await import('../../support/reading.ts');

test("a format's parser is loaded only for a file in that format", async () => {
  const layout = { columns: { a: 'integer', b: 'integer' } };
  await readContent(layout, 'a,b\n1,2\n');
  expect(loaded).toEqual([]);
  await readContent(layout, '[{"a":1,"b":2}]');
  expect(loaded).toEqual(['jsonc-parser']);
  await readContent(layout, '<r><row a="1" b="2"/></r>');
  expect(loaded).toEqual(['jsonc-parser', 'saxes']);
  await readContent(layout, '<table><tr><th>a<th>b<tr><td>1<td>2</table>');
  expect(loaded).toEqual(['jsonc-parser', 'saxes', 'parse5']);
});
