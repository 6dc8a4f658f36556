import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './scratch.ts';

/** A self-signed certificate, by default for loopback. `file` is its PEM file. */
export function selfSigned(subject = 'DNS:localhost,IP:127.0.0.1') {
  const folder = scratchFolder();
  const [keyFile, file] = [join(folder, 'key.pem'), join(folder, 'certificate.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test'.split(' ');
  const more = ['-addext', `subjectAltName=${subject}`, '-keyout', keyFile, '-out', file];
  execFileSync('openssl', [...request, ...more], { stdio: 'pipe' });
  return { file, key: readFileSync(keyFile), cert: readFileSync(file) };
}
