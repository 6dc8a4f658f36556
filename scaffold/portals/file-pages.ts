import { urlAt, withParameters, type Found, type Visit } from './portal.ts';

const BLOB = /^((?:\/[^/]+){2}|.+\/-)\/(?:blob|blame)\/([^/]+)(\/.+)$/;
const SHEET =
  /^(.*\/spreadsheets)(?:\/u\/\d+)?\/d\/(e\/)?([\w-]+)(?:\/(?:edit|view|preview|htmlview|pubhtml)(?:\/sheet)?)?\/?$/;

/** The file itself, if the address has the form of its page in a repository. */
export function rawFileOf(url: URL): URL | undefined {
  const [, repository, revision, file] = BLOB.exec(url.pathname) ?? [];
  return file ? urlAt(url, `${repository}/raw/${revision}${file}`) : undefined;
}

/** A file's page on GitHub, or on a server that is laid out like it. */
export async function repositoryFile({ url, answer }: Visit): Promise<Found | undefined> {
  const [, , revision = '', file = ''] = BLOB.exec(url.pathname) ?? [];
  const raw = rawFileOf(url);
  if (!raw || answer) return undefined;
  return {
    url: raw,
    notes: ["it is a file's page in a repository"],
    doubts: /^[\da-f]{40}$/.test(revision)
      ? [
          "The address names one commit, so its file will never change. To follow the file, put a branch's name in its place.",
        ]
      : [],
    unconfirmed: /\.(html?|xls)$/i.test(file) ? undefined : {},
  };
}

/** A Google Sheet's page. The address names a sheet by its `gid`, and `--table` by its name in the whole workbook. */
export async function googleSheet({ url, answer, table }: Visit): Promise<Found | undefined> {
  const [, root, published, id] = SHEET.exec(url.pathname) ?? [];
  if (!id || answer) return undefined;
  const gid = table ? undefined : (/\bgid=(\d+)/.exec(url.hash) ?? /\bgid=(\d+)/.exec(url.search))?.[1];
  const format = table ? 'xlsx' : 'csv';
  const file = published
    ? withParameters(urlAt(url, `${root}/d/e/${id}/pub`), { gid, single: gid && 'true', output: format })
    : withParameters(urlAt(url, `${root}/d/${id}/export`), { format, gid });
  return {
    url: file,
    notes: [`it is a Google Sheet${gid || table ? '' : ', whose first sheet is read; --table names another'}`],
    // The editor's page holds only the first rows, so it is no stand-in for the export.
    unconfirmed: published
      ? {}
      : { refusal: 'is a Google Sheet that cannot be exported. Share it with anyone who has the link' },
  };
}
