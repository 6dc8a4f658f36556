import { spawnSync } from 'node:child_process';
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { findOnPath } from '../../core/util/machine.ts';
import { installOnce } from '../install/cache.ts';
import { run } from '../install/programs.ts';
import { HOST, type Server } from '../server.ts';
import { BUCKET, DUMMY_AWS_ACCOUNT, s3Environment } from './aws.ts';

const VERSION = '4.53';
/** The commit of that release. */
const MODULE_VERSION = 'v0.0.0-20261109003541-7506e5f91cd6';
export const SEAWEEDFS_INSTALLATION = `seaweedfs-${VERSION}`;
const WEED = 'github.com/seaweedfs/seaweedfs/weed';

async function build(draft: string): Promise<void> {
  const go = (...args: string[]): Promise<void> => run('go', args, { cwd: draft, env: { CGO_ENABLED: '0' } });
  await go('mod', 'init', 'weed');
  await go('get', `${WEED}@${MODULE_VERSION}`);
  await go('build', '-o', 'weed', '-ldflags=-s -w', WEED);
}

/** Catalogs that listen unless told not to. Older releases lack some of them, and refuse their flags. */
function catalogsOff(weed: string): string[] {
  const { stderr: help } = spawnSync(weed, ['server', '-h'], { encoding: 'utf8' });
  return ['-s3.port.iceberg', '-s3.port.lance'].filter((flag) => help.includes(flag)).map((flag) => `${flag}=0`);
}

/** Each is the name of its flag. Left alone, a gRPC port is 10,000 above its HTTP port, which may be taken. */
const USUAL_PORTS = {
  's3.port': 8333,
  's3.port.grpc': 18333,
  'master.port': 9333,
  'master.port.grpc': 19333,
  'filer.port': 8888,
  'filer.port.grpc': 18888,
  'volume.port': 8380,
  'volume.port.grpc': 18380,
};

export const seaweedfs: Server<keyof typeof USUAL_PORTS> = {
  title: 'SeaweedFS',
  usualPorts: USUAL_PORTS,

  async install() {
    const weed = findOnPath('weed');
    return weed ? dirname(weed) : installOnce(SEAWEEDFS_INSTALLATION, build);
  },

  async prepare({ folder, ports }, installed) {
    const [weed, data] = [join(installed, 'weed'), join(folder, 'data')];
    await mkdir(data, { recursive: true });
    const args = [
      'server',
      // By default it reports to its vendor, and listens on the machine's outer address.
      '-master.telemetry=false',
      `-ip=${HOST}`,
      `-ip.bind=${HOST}`,
      `-dir=${data}`,
      '-s3',
      ...catalogsOff(weed),
      '-volume.max=0',
      '-volume.preStopSeconds=0',
      '-master.volumeSizeLimitMB=64',
      ...Object.entries(ports).map(([flag, port]) => `-${flag}=${port}`),
    ];
    // It takes the keys in its environment as those of its one account.
    return [{ name: 'weed', command: weed, args, env: DUMMY_AWS_ACCOUNT }];
  },

  async probe({ ports }) {
    // It answers only signed requests. The SDK is slow to load, and no other server needs it.
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
    const { CreateBucketCommand, S3Client } = await import('@aws-sdk/client-s3');
    const client = new S3Client({
      endpoint: `http://${HOST}:${ports['s3.port']}`,
      forcePathStyle: true,
      region: DUMMY_AWS_ACCOUNT.AWS_REGION,
      credentials: {
        accessKeyId: DUMMY_AWS_ACCOUNT.AWS_ACCESS_KEY_ID,
        secretAccessKey: DUMMY_AWS_ACCOUNT.AWS_SECRET_ACCESS_KEY,
      },
    });
    try {
      await client.send(new CreateBucketCommand({ Bucket: BUCKET }), { abortSignal: AbortSignal.timeout(10_000) });
    } catch (error) {
      if (!(error as Error).name.startsWith('BucketAlready')) throw error;
    } finally {
      client.destroy();
    }
  },

  env: ({ ports }) => s3Environment(ports['s3.port']),
};
