const escape = (value) =>
  String(value ?? '')
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;');

export const tableOfRows = (headers, rows) =>
  `<table>\n${[headers, ...rows].map((row, at) => `<tr>${row.map((cell) => `<t${at ? 'd' : 'h'}>${escape(cell)}`).join('')}\n`).join('')}</table>`;

/** A table whose rows are separated by ` / `, with the header first. `start` may give it attributes or a caption. */
export function htmlTable(text, start = '<table>') {
  const [headers, ...rows] = text.split(' / ').map((line) => line.split(','));
  return tableOfRows(headers, rows).replace('<table>', start);
}

export const htmlPage = (body, title = 'River levels') =>
  `<!DOCTYPE html>\n<html><head><title>${title}</title></head><body>${body}</body></html>\n`;
