// Joins the command's own modules into a few files, which load quicker. Packages stay where they are installed,
// except zod: every command loads it, and uses only a small part.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { bundle } from './bundle.mjs';

const require = createRequire(import.meta.url);
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

const LARGE_PACKAGES = /^(@temporalio\/(activity|client|common|worker)|@duckdb\/node-api)$/;

/**
 * To `import` a CommonJS package, Node first scans its files for the names that they export, which is slow for large
 * ones. `require` loads the same entry points without that. Their versions are pinned, so the names can be listed here.
 */
const requireLargePackages = {
  name: 'require-large-packages',
  setup(build) {
    build.onResolve({ filter: LARGE_PACKAGES }, ({ path }) => ({ path, namespace: 'required' }));
    build.onLoad({ filter: /./, namespace: 'required' }, ({ path }) => ({
      contents: `
        import { createRequire } from 'node:module';
        export const { ${Object.keys(require(path)).join()} } = createRequire(import.meta.url)('${path}');`,
    }));
  },
};

await bundle({
  entryPoints: { main: 'main/command.ts' },
  outdir: 'dist/cli',
  chunkNames: 'chunks/[name]-[hash]',
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  plugins: [requireLargePackages],
  external: Object.keys(dependencies).filter((name) => name !== 'zod'),
});
