import { existsSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { unescape } from 'node:querystring';
import { checkServerIdentity, type ConnectionOptions, type PeerCertificate } from 'node:tls';
import type { ClientConfig } from 'pg';
import * as z from 'zod';
import { UsageError } from '../../core/util/errors.ts';
import { readPem } from '../connection.ts';
import { type Env, parseParameters, TEXT } from '../server-url.ts';

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
const BINDING_MODES = ['disable', 'prefer', 'require'] as const;
const SOCKET_FOLDERS = ['/var/run/postgresql', '/tmp'];
const URL_FORM =
  /^postgres(?:ql)?:\/\/(?:([^:@/?]*)(?::([^/?]*))?@)?([^:/?@,[\]]*|\[[\da-f:.]+\])(?::(\d+))?(?:\/([^/?@]*))?(?:\?(.*))?$/i;

/** libpq's parameters, and the variable that each falls back to. */
const VARIABLES = {
  host: 'PGHOST',
  port: 'PGPORT',
  dbname: 'PGDATABASE',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  sslmode: 'PGSSLMODE',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  channel_binding: 'PGCHANNELBINDING',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
};

const PARAMETERS = {
  host: TEXT,
  port: z.coerce.number().int().min(1).max(65_535).default(5432).describe('a port number'),
  dbname: TEXT,
  user: TEXT,
  password: TEXT,
  sslmode: z.enum(SSL_MODES).optional().describe(SSL_MODES.join(' or ')),
  sslrootcert: TEXT,
  sslcert: TEXT,
  sslkey: TEXT,
  channel_binding: z.enum(BINDING_MODES).default('prefer').describe(BINDING_MODES.join(' or ')),
  options: TEXT,
  application_name: z.string().default('millrace'),
  connect_timeout: z.coerce.number().min(0).max(86_400).default(30).describe('a number of seconds'),
  schema: z
    .string()
    .refine((name) => name && Buffer.byteLength(name) < 64)
    .default('public')
    .describe('a name of 1 to 63 bytes'),
  timeout: z.coerce.number().positive().max(86_400).default(300).describe('a number of seconds'),
};

type Tls = ConnectionOptions | false;

export interface PostgresSettings {
  address: string;
  schema: string;
  /** For one statement. */
  timeoutMs: number;
  client: ClientConfig & { password?: string };
  requiresBinding: boolean;
  /** How to connect, and how to try again if the server refuses that. */
  tls: [first: Tls, fallback?: Tls];
}

/** Follows libpq: a part that the URL leaves out comes from its variable, and then from its default. */
export function postgresSettings(url: string, env: Env): PostgresSettings {
  const match = URL_FORM.exec(url);
  // The URL is not repeated, since a password with an unescaped `/` could not be masked.
  if (!match)
    throw new UsageError(
      "Write PostgreSQL's URL as postgres://user@host:5432/database, with one host. Percent-encode a password, or set PGPASSWORD.",
    );
  const [, urlUser, password, urlHost, port, dbname, query = ''] = match;
  const entries = [
    ...Object.entries(VARIABLES).map(([name, variable]) => [name, env[variable]]),
    ...Object.entries({ user: urlUser, password, host: urlHost?.replace(/^\[|\]$/g, ''), port, dbname }).map(
      ([name, text]) => [name, text && unescape(text)],
    ),
    // Unlike in a web form, `+` is not a space.
    ...new URLSearchParams(query.replaceAll('+', '%2B')),
  ];
  const given = parseParameters('PostgreSQL', Object.fromEntries(entries.filter(([, value]) => value)), PARAMETERS);

  const hasSocket = (folder: string) => existsSync(join(folder, `.s.PGSQL.${given.port}`));
  const { schema, user = userInfo().username, host = SOCKET_FOLDERS.find(hasSocket) ?? 'localhost' } = given;
  const database = given.dbname ?? user;
  const server = `${host.includes(':') ? `[${host}]` : encodeURIComponent(host)}:${given.port}`;
  return {
    address: `postgres://${server}/${database}${schema === 'public' ? '' : `?schema=${schema}`}`,
    schema,
    timeoutMs: given.timeout * 1000,
    client: {
      host,
      port: given.port,
      database,
      user,
      password: given.password,
      options: given.options,
      application_name: given.application_name,
      connectionTimeoutMillis: given.connect_timeout * 1000,
      keepAlive: true,
      enableChannelBinding: given.channel_binding !== 'disable',
    },
    requiresBinding: given.channel_binding === 'require',
    tls: host.startsWith('/') ? [false] : tlsOf(host, given),
  };
}

function tlsOf(host: string, given: z.output<z.ZodObject<typeof PARAMETERS>>): PostgresSettings['tls'] {
  const usesSystemRoots = given.sslrootcert === 'system';
  const { sslmode = usesSystemRoots ? 'verify-full' : 'prefer' } = given;
  if (sslmode === 'disable') return [false];
  const pem = (file: string | undefined, usual: string) =>
    readPem(file ?? [join(homedir(), '.postgresql', usual)].find(existsSync));
  const ca = usesSystemRoots ? undefined : pem(given.sslrootcert, 'root.crt');
  // Anyone can get a certificate from a public authority, so with those the name must be checked too.
  const checksName = sslmode === 'verify-full' || usesSystemRoots || (sslmode === 'verify-ca' && !ca);
  const tls = {
    ca,
    cert: pem(given.sslcert, 'postgresql.crt'),
    key: pem(given.sslkey, 'postgresql.key'),
    rejectUnauthorized: checksName || ca !== undefined,
    checkServerIdentity: (_: string, certificate: PeerCertificate) =>
      checksName ? checkServerIdentity(host, certificate) : undefined,
  };
  if (given.channel_binding === 'require') return [tls];
  if (sslmode === 'prefer') return [tls, false];
  return sslmode === 'allow' ? [false, tls] : [tls];
}
