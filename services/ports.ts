import { randomInt } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tryPort } from '../core/util/machine.ts';
import { cacheFolder } from './install/cache.ts';
import { withLock } from './lock.ts';
import { readState, updateState } from './state.ts';

/** A stopped or starting server does not listen on its port, so a claim file reserves it. */
function isClaimedByOther(claim: string, port: number, folder: string): boolean {
  if (!existsSync(claim)) return false;
  const owner = readFileSync(claim, 'utf8');
  return owner !== folder && Object.values(readState(owner).ports).includes(port);
}

/** Gives each role the port that it had before, else its usual one, else any free one, and remembers them. */
export function choosePorts(folder: string, usual: Readonly<Record<string, number>>): Promise<Record<string, number>> {
  const claims = cacheFolder('ports');
  mkdirSync(claims, { recursive: true });
  return withLock(`${claims}.lock`, async () => {
    const before = readState(folder).ports;
    const ports: Record<string, number> = {};
    const isFree = async (port: number): Promise<boolean> =>
      !Object.values(ports).includes(port) &&
      !isClaimedByOther(join(claims, String(port)), port, folder) &&
      (await tryPort(port)) === port;
    for (const [role, usualPort] of Object.entries(usual)) {
      let port = before[role] ?? usualPort;
      // Below the range that the system hands to outgoing connections.
      while (!(await isFree(port))) port = randomInt(20_000, 32_000);
      writeFileSync(join(claims, String(port)), folder);
      ports[role] = port;
    }
    updateState(folder, { ports });
    return ports;
  });
}
