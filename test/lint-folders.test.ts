import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PACKAGE_ROOT } from '../core/util/version.ts';
import { scratchFolder } from './support/scratch.ts';

function lint(files: Record<string, string>) {
  const cwd = scratchFolder();
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), text);
  }
  const script = join(PACKAGE_ROOT, 'scripts/lint-folders.mjs');
  const { status, stderr } = spawnSync(process.execPath, [script], { cwd, encoding: 'utf8' });
  return { status, lines: stderr.split('\n').filter(Boolean) };
}

/** `a` imports `b` twice, and no file is on a circle. */
const ONE_WAY = {
  'a/one.ts': "import { x } from '../b/x.ts';\nimport { y } from '../b/y.ts';",
  'a/leaf.ts': '',
  'b/x.ts': '',
  'b/y.ts': '',
};

test('imports that run one way pass, whatever comments say', () => {
  const comments = "// import('../a/leaf.ts')\n/**\n * import('../a/leaf.ts')\n */";
  expect(lint({ ...ONE_WAY, 'b/back.ts': comments })).toEqual({ status: 0, lines: [] });
});

test.each([
  ['a value', "import { leaf } from '../a/leaf.ts';"],
  ['a type', "import type { Leaf } from '../a/leaf.ts';"],
  ['several lines', "import {\n  leaf,\n  type Leaf,\n} from '../a/leaf.ts';"],
  ['a side effect', "import '../a/leaf.ts';"],
  ['an export', "export * from '../a/leaf.ts';"],
  ['import()', "const load = () => import('../a/leaf.ts');"],
])('a circle that is closed by %s fails, and names that import', (_, statement) => {
  expect(lint({ ...ONE_WAY, 'b/back.ts': `// A comment.\n\n${statement}` })).toEqual({
    status: 1,
    lines: [
      'These folders import each other: b -> a -> b. The circle is closed by:',
      '  b/back.ts:3 imports a/leaf.ts',
    ],
  });
});

test('a longer circle fails, at any depth', () => {
  const { status, lines } = lint({
    'top/a/deep/x.ts': "import '../../b/x.ts';",
    'top/a/leaf.ts': '',
    'top/b/x.ts': "import '../c/x.tsx';",
    'top/c/x.tsx': "import '../a/leaf.ts';",
  });
  expect(status).toBe(1);
  expect(lines[0]).toContain('top/c -> top/a -> top/b -> top/c');
});

test('a file beside the folders does not hide a circle', () => {
  const { status, lines } = lint({ ...ONE_WAY, 'b/back.ts': "import '../via.ts';", 'via.ts': "import './a/leaf.ts';" });
  expect(status).toBe(1);
  expect(lines.slice(1)).toEqual(['  b/back.ts:1 imports via.ts, which leads to a']);
});
