// Temporal's dev server creates its tables only in a new file, and never migrates them. A later release then fails on
// each call that needs a table or a column that an earlier one did not make.
import { copyFileSync, renameSync } from 'node:fs';
import { Connection } from '../adapters/sqlite-file.ts';
import { quoteName } from '../core/sql/dialect.ts';

type Tables = Map<string, { all: string[]; written: string[] }>;

/** The ordinary tables and their columns. Triggers fill the tables of the full-text indexes. */
function tablesOf(connection: Connection, schema: string): Tables {
  const tables: Tables = new Map();
  const columns = connection.all(
    `SELECT t.name, c.name, c.hidden FROM pragma_table_list AS t, pragma_table_xinfo(t.name, t.schema) AS c
     WHERE t.schema = ? AND t.type = 'table' AND t.name NOT LIKE 'sqlite%'`,
    [schema],
  );
  for (const [table, column, isGenerated] of columns) {
    const found = tables.get(String(table)) ?? { all: [], written: [] };
    found.all.push(String(column));
    if (!isGenerated) found.written.push(String(column));
    tables.set(String(table), found);
  }
  return tables;
}

/** Replaces the rows of the main database with those of `old`, unless `old` has all of its tables and columns. */
function copyRows(connection: Connection): boolean {
  const [wanted, old] = [tablesOf(connection, 'main'), tablesOf(connection, 'old')];
  if ([...wanted].every(([name, { all }]) => all.every((column) => old.get(name)?.all.includes(column)))) return false;
  // Out of WAL mode, each file is whole by itself, and can be copied or renamed.
  connection.exec('PRAGMA main.journal_mode = delete; PRAGMA old.journal_mode = delete; BEGIN');
  for (const [name, { written }] of wanted) {
    const table = quoteName(name);
    const columns = written.filter((column) => old.get(name)?.written.includes(column)).map(quoteName);
    connection.exec(`DELETE FROM main.${table}`);
    if (columns.length)
      connection.exec(`INSERT INTO main.${table} (${columns.join()}) SELECT ${columns.join()} FROM old.${table}`);
  }
  connection.exec('COMMIT');
  return true;
}

/**
 * Gives `file` the tables of `model`, a new database of the release that is to serve it, and keeps the old file as
 * `backup`. Returns false if it has them already. The last step is one rename, so a kill leaves the old file in place.
 */
export function upgradeDatabase(file: string, model: string, backup: string): boolean {
  const connection = new Connection(model);
  try {
    connection.run('ATTACH ? AS old', [file]);
    try {
      if (!copyRows(connection)) return false;
    } finally {
      connection.rollBack();
      // The driver closes a file only once its statements are collected, and the server needs this one now.
      connection.exec('DETACH old');
    }
  } finally {
    connection.close();
  }
  copyFileSync(file, backup);
  renameSync(model, file);
  return true;
}
