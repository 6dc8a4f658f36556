// Bundles the web client into dist/web/public. Names hold a hash of the content, so browsers may keep the files.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { bundle } from './bundle.mjs';

const ENTRY = 'main/web-app.ts';
const PUBLIC = 'dist/web/public';
rmSync(PUBLIC, { recursive: true, force: true });

const metafile = await bundle({
  entryPoints: [ENTRY, 'web/client/icon.svg'],
  outdir: `${PUBLIC}/assets`,
  entryNames: '[name]-[hash]',
  splitting: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  loader: { '.woff2': 'file', '.svg': 'copy' },
  define: { 'process.env.NODE_ENV': '"production"' },
});

const outputs = Object.entries(metafile.outputs);
const [script, { cssBundle }] = outputs.find(([, { entryPoint }]) => entryPoint === ENTRY);
const [icon] = outputs.find(([path]) => path.endsWith('.svg'));
const page = readFileSync('web/client/index.html', 'utf8')
  .replace(`../../${ENTRY}`, script.slice(PUBLIC.length))
  .replace('./styles/index.css', cssBundle.slice(PUBLIC.length))
  .replace('./icon.svg', icon.slice(PUBLIC.length));
writeFileSync(`${PUBLIC}/index.html`, page);
for (const [path] of outputs.filter(([path]) => /\.(js|css)$/.test(path))) {
  writeFileSync(`${path}.gz`, gzipSync(readFileSync(path)));
}

// The compiler's copies of browser code are never run, and import packages that users do not have.
rmSync('dist/web/client', { recursive: true, force: true });
const pages = Object.keys(metafile.inputs).filter((path) => /^pipelines\/(pages\.ts|.*\.tsx)$/.test(path));
for (const input of [ENTRY, ...pages]) {
  for (const ending of ['.js', '.d.ts']) rmSync(`dist/${input.replace(/\.tsx?$/, ending)}`, { force: true });
}
