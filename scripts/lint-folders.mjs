// Fails if sibling folders import each other, directly or by a longer circle. It checks the current folder at every
// depth, and counts type imports and `import()` too. oxlint's `import/no-cycle` sees only circles of files.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { posix } from 'node:path';

const SKIPPED = /^(\..*|node_modules|dist|fixtures)$/;
const COMMENT_LINE = /^[ \t]*(\/\/|\/\*|\*(?! as )).*/gm;
const RELATIVE_IMPORT = /(?:^(?:import|export)\b[^;'"]*?\bfrom\s*|^import\s*|\bimport\(\s*)['"](\.[^'"]*)['"]/gm;

function sourceFiles(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = posix.join(folder, entry.name);
    if (entry.isDirectory()) return SKIPPED.test(entry.name) ? [] : sourceFiles(path);
    return /\.(tsx?|m?js)$/.test(path) ? [path] : [];
  });
}

function importsOf(file) {
  const text = readFileSync(file, 'utf8').replace(COMMENT_LINE, '');
  return [...text.matchAll(RELATIVE_IMPORT)]
    .map(({ 1: specifier, index }) => ({
      file,
      line: text.slice(0, index).split('\n').length,
      target: posix.join(posix.dirname(file), specifier),
    }))
    .filter(({ target }) => target !== file && existsSync(target));
}

/** Adds the two siblings that an import connects, which end at the first name in which its two paths differ. */
function withSiblings(each) {
  const [importer, imported] = [each.file.split('/'), each.target.split('/')];
  const depth = importer.findIndex((name, at) => name !== imported[at]) + 1;
  return { ...each, from: importer.slice(0, depth).join('/'), to: imported.slice(0, depth).join('/') };
}

const isFolder = (path) => statSync(path).isDirectory();

/** Groups the imports by pair of folders. A file beside the folders leads on to every folder that it imports. */
function folderEdges(imports) {
  const edges = new Map();
  for (const each of imports.filter(({ from }) => isFolder(from))) {
    const reached = new Set([each.to]);
    for (const to of reached) {
      if (!isFolder(to)) {
        for (const next of imports) if (next.from === to) reached.add(next.to);
      } else if (to !== each.from) {
        const key = `${each.from} ${to}`;
        if (!edges.has(key)) edges.set(key, { from: each.from, to, imports: [] });
        edges.get(key).imports.push(each);
      }
    }
  }
  return [...edges.values()];
}

/** Returns the shortest chain of folders that leads from `start` to `end`, or undefined if there is none. */
function chainBetween(edges, start, end) {
  const chains = new Map([[start, [start]]]);
  for (const [last, chain] of chains) {
    for (const { from, to } of edges) if (from === last && !chains.has(to)) chains.set(to, [...chain, to]);
  }
  return chains.get(end);
}

const edges = folderEdges(sourceFiles('.').sort().flatMap(importsOf).map(withSiblings));

// The edges with the most imports are accepted first, so a circle is blamed on the edge that is least work to remove.
const accepted = [];
for (const edge of edges.sort((a, b) => b.imports.length - a.imports.length)) {
  const back = chainBetween(accepted, edge.to, edge.from);
  if (!back) {
    accepted.push(edge);
    continue;
  }
  console.error(`These folders import each other: ${[edge.from, ...back].join(' -> ')}. The circle is closed by:`);
  for (const { file, line, target, to } of edge.imports)
    console.error(`  ${file}:${line} imports ${target}${to === edge.to ? '' : `, which leads to ${edge.to}`}`);
  process.exitCode = 1;
}
