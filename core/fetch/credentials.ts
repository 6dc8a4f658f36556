import type { Context } from '../context.ts';
import type { Fetching } from '../define/fetching.ts';
import type { Source } from '../define/source.ts';
import { UsageError } from '../util/errors.ts';
import { isSecretName } from '../util/network.ts';
import { CREDENTIAL_NAME } from './echoes.ts';
import { belongsTo, originOf, withParameter, withoutParameters } from './url.ts';

/** The parts of a source's definition that downloads use. */
export type FetchedSource = Fetching & Partial<Pick<Source, 'name' | 'table' | 'format' | 'partitions'>>;

/** What a source adds to its requests to one host. */
export interface Credentials {
  origin: string;
  /** Header names are in lower case. */
  headers: Record<string, string>;
  query?: { name: string; value: string };
  /** The values that must reach neither another host nor a stored file. */
  secrets: string[];
}

/** The environment variables that a source takes values from. */
export function variablesOf({ auth, headers = {} }: Fetching): string[] {
  return [auth, ...Object.values(headers)].flatMap((each) => (typeof each === 'object' ? each.env : []));
}

function valueOf(env: NodeJS.ProcessEnv, variable: string, { name }: FetchedSource): string {
  const value = env[variable]?.trim();
  const source = name ? `The source "${name}"` : 'The source';
  if (!value) throw new UsageError(`${source} needs the environment variable ${variable}, which is not set.`);
  if (/[^ -~]/.test(value))
    throw new UsageError(`${source} cannot send ${variable}: it holds a line break or a character outside ASCII.`);
  return value;
}

/**
 * The credentials for a run that reads from `origin`. A source with a URL of its own sends secrets only there and to
 * its configured location, so that `--from` with a mirror cannot give them away.
 */
export function credentialsFor(
  { env, locations }: Context,
  source: FetchedSource,
  origin: string,
  warn?: (message: string) => void,
): Credentials {
  const credentials: Credentials = { origin, headers: {}, secrets: [] };
  if (!source.auth && !source.headers) return credentials;
  const ownOrigins = [source.url, locations[source.name ?? '']].flatMap((each) => originOf(each ?? '') ?? []);
  const trusted = !ownOrigins.length || ownOrigins.some((own) => belongsTo(new URL(origin), own));
  let withheld = !trusted && Boolean(source.auth);

  for (const [name, given] of Object.entries(source.headers ?? {})) {
    if (!trusted && (typeof given === 'object' || isSecretName(name))) {
      withheld = true;
      continue;
    }
    const value = typeof given === 'object' ? valueOf(env, given.env, source) : given;
    credentials.headers[name.toLowerCase()] = value;
    if (CREDENTIAL_NAME.test(name)) credentials.secrets.push(value.replace(/^(bearer|basic|token) +/i, ''));
  }
  if (trusted && source.auth) {
    const { auth } = source;
    const value = valueOf(env, auth.env, source);
    credentials.secrets.push(value);
    if (auth.type === 'bearer') credentials.headers.authorization = `Bearer ${value}`;
    else if (auth.type === 'header') credentials.headers[auth.name.toLowerCase()] = value;
    else credentials.query = { name: auth.name, value };
  }
  if (withheld)
    warn?.(
      `${origin} is not the host of the source "${source.name}", so it was sent no secret. To move the source there, set its location in the settings.`,
    );
  return credentials;
}

/**
 * Returns the URL and headers to request. Any host but the credentials' own gets none of the source's headers, and no
 * parameter that holds a secret.
 */
export function authorize(url: URL, credentials?: Credentials): { url: URL; headers: Record<string, string> } {
  if (!credentials) return { url, headers: {} };
  const { origin, headers, query, secrets } = credentials;
  if (belongsTo(url, origin)) return { url: query ? withParameter(url, query.name, query.value) : url, headers };
  return { url: withoutParameters(url, (_, value) => secrets.includes(value)), headers: {} };
}
