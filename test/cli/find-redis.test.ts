import { execFileSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findRedisServer } from '../../apps/cli/redis/find-server';
import { tempFolder } from '../harness';

/** A machine whose PATH holds only these shell scripts. */
function machineWith(programs: Record<string, string>) {
  const environment = { PATH: tempFolder(), XDG_CACHE_HOME: tempFolder() };
  for (const [name, script] of Object.entries(programs)) {
    const text = `#!/bin/sh\nPATH=/usr/bin:/bin\n${script}\n`;
    writeFileSync(join(environment.PATH, name), text, { mode: 0o755 });
  }
  const say = jest.fn();
  return { ...environment, say, find: () => findRedisServer(environment, say) };
}

const APT = `case "$*" in
  *update) exit 100 ;;
  *--simulate*) printf 'Inst liblzf1 (3.6)\\nInst redis-tools (7.0)\\n' ;;
  *'download redis-tools liblzf1') touch redis-tools.deb liblzf1.deb ;;
esac`;
const SERVER = '#!/bin/sh\necho "${0##*/}" "$@"; /bin/ls "${LD_LIBRARY_PATH##*:}"';
const DPKG = `mkdir -p "$3/usr/bin" "$3/usr/lib/any-linux-gnu" && cd "$3/usr"
case "$2" in
  *liblzf1.deb) touch lib/any-linux-gnu/liblzf.so ;;
  *) echo '${SERVER}' > bin/redis-check-rdb; chmod +x bin/redis-check-rdb ;;
esac`;

it('takes Valkey where there is no Redis', async () => {
  const { find, PATH, say } = machineWith({ 'valkey-server': '', 'apt-get': 'exit 1' });
  expect(await find()).toBe(join(PATH, 'valkey-server'));
  expect(say).not.toHaveBeenCalled();
});

it("unpacks Debian's Redis and its libraries into the cache once, and says so", async () => {
  const { find, say, XDG_CACHE_HOME } = machineWith({ 'apt-get': APT, dpkg: DPKG });
  const server = await find();
  expect(execFileSync(server, ['-'], { encoding: 'utf8', env: {} })).toBe('redis-server -\nliblzf.so\n');
  expect(await find()).toBe(server);
  expect(say.mock.calls).toEqual([[expect.stringContaining(XDG_CACHE_HOME)]]);
});

it('gives the cause and the command to run when fetching fails, and leaves no debris', async () => {
  const { find, XDG_CACHE_HOME } = machineWith({ 'apt-get': 'echo "E: No network" >&2; exit 100' });
  await expect(find()).rejects.toThrow(/No network\nRun: sudo apt-get install redis-server$/);
  expect(readdirSync(join(XDG_CACHE_HOME, 'postern'))).toEqual([]);
});

it('only names the command where installing needs root', async () => {
  await expect(machineWith({ dnf: '' }).find()).rejects.toThrow(/Run: sudo dnf install valkey$/);
});
