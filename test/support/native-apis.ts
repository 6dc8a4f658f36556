// Each server's own API, with none of Millrace's code in between.
const fromBase64 = (text) => Buffer.from(text, 'base64').toString();

export function hbaseApi(env) {
  const origin = env.MILLRACE_STORES.match(/hbase:[^,]+/)[0].replace('hbase', 'http');
  async function request(path, method = 'GET', body = undefined) {
    const headers = { accept: 'application/json', 'content-type': 'application/json' };
    const response = await fetch(origin + path, { method, headers, body: JSON.stringify(body) });
    if (!response.ok) throw new Error(`${method} ${path}: ${response.status}`);
    return JSON.parse((await response.text()) || 'null');
  }
  return {
    request,
    put(table, key, cells) {
      const Cell = Object.entries<string>(cells).map(([name, text]) => ({ column: btoa(`d:${name}`), $: btoa(text) }));
      return request(`/${table}/rows`, 'PUT', { Row: [{ key: btoa(key), Cell }] });
    },
    /** Cells by column, by row key. */
    async rows(table) {
      const { Row } = await request(`/${table}/*`);
      const cellsOf = (cells) => Object.fromEntries(cells.map(({ column, $ }) => [fromBase64(column), fromBase64($)]));
      return Object.fromEntries(Row.map(({ key, Cell }) => [fromBase64(key), cellsOf(Cell)]));
    },
  };
}

/** Runs InfluxQL, and gives each row as an object, with its tags if grouped by them. */
export function influxApi(env, db) {
  return async (q) => {
    const headers = { authorization: `Token ${env.INFLUX_TOKEN}` };
    const body = new URLSearchParams({ db, q });
    const { results } = await (await fetch(`${env.INFLUX_URL}/query`, { method: 'POST', headers, body })).json();
    if (results[0].error) throw new Error(results[0].error);
    return (results[0].series ?? []).flatMap(({ tags, columns, values = [] }) =>
      values.map((row) => ({
        ...(tags && { tags }),
        ...Object.fromEntries(columns.map((name, at) => [name, row[at]])),
      })),
    );
  };
}
