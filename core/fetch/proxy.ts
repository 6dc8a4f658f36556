import { BlockList, isIP } from 'node:net';
import { UsageError } from '../util/errors.ts';

/** The port of a proxy whose URL names none, as in curl. It does not apply to an HTTPS proxy. */
const DEFAULT_PORT = '1080';

/** The first of the variables that is set. Lower case wins over upper case. */
function firstSet(env: NodeJS.ProcessEnv, ...names: string[]): { name: string; value: string } | undefined {
  return names
    .flatMap((name) => [name, name.toUpperCase()])
    .map((name) => ({ name, value: env[name]?.trim() ?? '' }))
    .find(({ value }) => value);
}

/** A host name without an IPv6 address's brackets or a final dot. */
export function bareHost(hostname: string): string {
  return hostname.replace(/^\[|\]$|\.$/g, '');
}

export function portOf({ port, protocol }: Pick<URL, 'port' | 'protocol'>): number {
  return Number(port || (protocol === 'https:' ? 443 : 80));
}

/** Whether the address lies in `range`, which is one address or a block such as `10.0.0.0/8`. */
function isInRange(address: string, range: string): boolean {
  const [family, longest] = isIP(address) === 6 ? (['ipv6', 128] as const) : (['ipv4', 32] as const);
  const [start = '', bits = String(longest)] = range.split('/');
  if (isIP(start) !== isIP(address) || !/^\d+$/.test(bits) || Number(bits) > longest) return false;
  const block = new BlockList();
  block.addSubnet(start, Number(bits), family);
  return block.check(address, family);
}

/** Whether one entry of NO_PROXY covers the URL. */
function exempts(entry: string, url: URL): boolean {
  if (entry === '*') return true;
  const [, name = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (port && Number(port) !== portOf(url)) return false;
  const host = bareHost(url.hostname);
  if (isIP(host)) return isInRange(host, name.replace(/[[\]]/g, ''));
  const domain = bareHost(name).replace(/^\*?\./, '');
  return host === domain || host.endsWith(`.${domain}`);
}

/** The proxy that the environment names for a URL, by curl's rules. */
export function proxyFor(url: URL, env: NodeJS.ProcessEnv): URL | undefined {
  const setting = firstSet(env, url.protocol === 'https:' ? 'https_proxy' : 'http_proxy', 'all_proxy');
  if (!setting) return undefined;
  const exempt = firstSet(env, 'no_proxy')
    ?.value.toLowerCase()
    .match(/[^\s,]+/g);
  if (exempt?.some((entry) => exempts(entry, url))) return undefined;

  const text = setting.value.includes('://') ? setting.value : `http://${setting.value}`;
  if (!URL.canParse(text) || !/^(https?|socks4a?|socks5h?):/i.test(text))
    throw new UsageError(
      `${setting.name} must name an http, https, socks4 or socks5 proxy, such as http://proxy:3128.`,
    );
  const proxy = new URL(text);
  // The parsed URL cannot tell `:80` from no port.
  if (proxy.protocol !== 'https:' && !/:\d+\/?$/.test(text)) proxy.port ||= DEFAULT_PORT;
  return proxy;
}
