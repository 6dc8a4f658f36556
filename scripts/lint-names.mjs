// Fails if a folder that serves every pipeline names a built-in one. oxlint checks the imports; this checks the text.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const FOLDERS = ['activities', 'cli', 'core', 'runtime', 'scaffold', 'web', 'worker', 'workflows'];
/** Names that are also plain words. These count only as a whole string, in a route, or in a command line. */
const PLAIN_WORDS = new Set('bench events flights geo global measurements messages reports submissions'.split(' '));
/** Also the word for a period, which any pipeline may use. */
const UNCHECKED = 'daily';

const { outputFiles } = await build({
  entryPoints: ['pipelines/index.ts'],
  bundle: true,
  platform: 'node',
  format: 'esm',
  write: false,
});
const { BUILT_IN } = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
const names = BUILT_IN.flatMap((pipeline) => [
  pipeline,
  ...pipeline.sources,
  pipeline.stream ?? [],
  ...pipeline.results,
])
  .flat()
  .map(({ name }) => name)
  .filter((name) => name !== UNCHECKED);

const patterns = [...new Set(names)].map((name) =>
  PLAIN_WORDS.has(name)
    ? `(['"\`]${name}['"\`]|(millrace \\S+ |/api/|/pipelines/)${name}\\b)`
    : `(?<![\\w-])${name}(?![\\w-])`,
);
const anyName = new RegExp(patterns.join('|'), 'i');

for (const folder of FOLDERS) {
  const files = readdirSync(folder, { recursive: true }).filter((file) => /\.(tsx?|css|html)$/.test(file));
  for (const path of files.map((file) => join(folder, file))) {
    for (const [at, line] of readFileSync(path, 'utf8').split('\n').entries()) {
      const [found] = anyName.exec(line) ?? [];
      if (!found) continue;
      console.error(`${path}:${at + 1}: ${found} names a built-in pipeline or a part of one. Move it to pipelines/.`);
      process.exitCode = 1;
    }
  }
}
