import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createProgram } from '../cli/program.ts';
import { PACKAGE_ROOT } from '../core/util/version.ts';
import { BUILT_INS } from '../main/built-ins.ts';
import { PIPELINE_COMMANDS } from '../pipelines/commands.ts';

const inDocs = readdirSync(join(PACKAGE_ROOT, 'docs'), { recursive: true, encoding: 'utf8' });
const pages = ['README.md', ...inDocs.filter((name) => name.endsWith('.md')).map((name) => `docs/${name}`)].map(
  (page) => [page, readFileSync(join(PACKAGE_ROOT, page), 'utf8')],
);
const found = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);

test('every command and flag that the docs show exists', async () => {
  const program = await createProgram({ ...BUILT_INS, commands: PIPELINE_COMMANDS, routes: async () => ({}) });
  const lines = pages.flatMap(([, text]) => found(text, /(?:^|[`(]|bin\/|&& |worker )millrace ([a-z][^`#|()\n]*)/gm));
  const unknown = lines.filter((line) => {
    const command = program.commands.find((each) => each.name() === line.trim().split(' ')[0]);
    const flags = ['--help', ...[program, command].flatMap((each) => each?.options.map(({ long }) => long))];
    return !command || found(line, / (--[a-z-]+)/g).some((flag) => !flags.includes(flag));
  });
  expect(lines.length).toBeGreaterThan(50);
  expect(unknown).toEqual([]);
});

// Anyone may publish a package called millrace, and these commands would fetch it. Even `npx --no` asks for it.
test('no page, template or message has a command that asks a registry for millrace', () => {
  const byName =
    /\b(npx|pnpx|bunx|(npm|pnpm|yarn|bun) (exec|x|dlx|i|install|add|link|update|create|init))( +-\S+)* +['"]?millrace\b(?![/.])/;
  const sources = ['cli', 'scaffold', 'templates', 'core', 'runtime', 'pipelines', 'web', 'services'].flatMap(
    (folder) =>
      readdirSync(join(PACKAGE_ROOT, folder), { recursive: true, encoding: 'utf8' })
        .filter((name) => /\.(tsx?|mjs|yml)$/.test(name))
        .map((name) => [`${folder}/${name}`, readFileSync(join(PACKAGE_ROOT, folder, name), 'utf8')]),
  );
  const examples = ['npx millrace up', 'npx --no millrace', 'npm i -g millrace@1', 'pnpm dlx millrace'];
  expect(examples.filter((line) => !byName.test(line))).toEqual([]);
  expect([...pages, ...sources].filter(([, text]) => byName.test(text)).map(([name]) => name)).toEqual([]);
});

test('every link in the docs leads to a file, and to a heading if it names one', () => {
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const broken = pages.flatMap(([page, text]) =>
    found(text, /\]\((?!https?:)([^)]+)\)/g).filter((link) => {
      const [path, anchor] = link.split('#');
      const file = join(PACKAGE_ROOT, path ? join(dirname(page), path) : page);
      return (
        !existsSync(file) ||
        (anchor &&
          !found(readFileSync(file, 'utf8'), /^#+ (.+)/gm)
            .map(anchorOf)
            .includes(anchor))
      );
    }),
  );
  expect(broken).toEqual([]);
});
