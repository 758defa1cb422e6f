import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { Child, freePort, onCleanUp, tempFolder, until } from '../../harness';
import { run } from './run';

const credentials = { accessKeyId: 'POSTERNTEST', secretAccessKey: 'the-secret-of-a-test' };

/** Ceph's S3 gateway with one bucket, on a cluster of one monitor and one store in memory. */
export async function startRadosgw() {
  const [monitorPort, port] = [await freePort(), await freePort()];
  const folder = tempFolder();
  const conf = ['-c', join(folder, 'ceph.conf')];
  const [cluster, store] = [randomUUID(), randomUUID()];
  const monitor = `[v2:127.0.0.1:${monitorPort}]`;
  writeFileSync(conf[1], configuration(folder, cluster, monitor, port));
  for (const name of ['mon', 'osd', 'rgw']) mkdirSync(join(folder, name));
  const daemon = (command: string, ...args: string[]) => {
    const child = new Child(command, [...conf, '-f', ...args]);
    // Nothing here is worth the seconds that a clean stop takes.
    onCleanUp(() => child.kill());
    return child;
  };

  const map = join(folder, 'monmap');
  await run('monmaptool', [...conf, '--create', '--fsid', cluster, '--addv', 'a', monitor, map]);
  await run('ceph-mon', [...conf, '--mkfs', '-i', 'a', '--monmap', map]);
  daemon('ceph-mon', '-i', 'a');
  await run('ceph', [...conf, 'osd', 'new', store]);
  await run('ceph-osd', [...conf, '--mkfs', '-i', '0', '--osd-uuid', store]);
  daemon('ceph-osd', '-i', '0');
  const gateway = daemon('radosgw');
  const endpoint = `http://127.0.0.1:${port}`;
  await until(
    () => fetch(endpoint),
    () => `radosgw: ${gateway.output}`,
    80_000,
  );

  const keys = ['--access-key', credentials.accessKeyId, '--secret', credentials.secretAccessKey];
  await run('radosgw-admin', [...conf, 'user', 'create', '--uid=test', '--display-name=Test', ...keys]);
  const client = new S3Client({ endpoint, credentials, region: 'us-east-1', forcePathStyle: true });
  onCleanUp(() => client.destroy());
  await client.send(new CreateBucketCommand({ Bucket: 'mail' }));
  const settings = {
    S3_BUCKET_NAME: 'mail',
    S3_ENDPOINT: endpoint,
    S3_FORCE_PATH_STYLE: true,
    AWS_ACCESS_KEY_ID: credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
  };
  return { settings };
}

const configuration = (folder: string, cluster: string, monitor: string, port: number) => `
[global]
fsid = ${cluster}
mon host = ${monitor}
public addr = 127.0.0.1
cluster addr = 127.0.0.1
ms bind msgr1 = false
ms mon client mode = crc
auth cluster required = none
auth service required = none
auth client required = none
run dir = ${folder}
crash dir = ${folder}
log file = ${folder}/$name.log
mon cluster log file = ${folder}/cluster.log
mon data = ${folder}/mon
mon data avail crit = 0
paxos propose interval = 0.05
osd data = ${folder}/osd
osd objectstore = memstore
osd crush chooseleaf type = 0
osd pool default size = 1
osd pool default pg num = 1
osd pool default pgp num = 1
rgw data = ${folder}/rgw
rgw dns name = localhost
rgw frontends = beast endpoint=127.0.0.1:${port}
rgw thread pool size = 16
`;
