import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { SettingsError } from '#config';
import { Supervised } from '../../apps/cli/start/supervised';
import { onCleanUp, until } from '../harness';

/** A shell script that is ready once it prints. */
function supervise(script: string) {
  const log = { error: jest.fn(), warn: jest.fn(), info: jest.fn(), debug: jest.fn() };
  const launch = jest.fn(() => {
    const child = spawn('sh', ['-c', script]);
    return { child, ready: once(child.stdout, 'data') };
  });
  const supervised = new Supervised('part', log, launch);
  onCleanUp(() => supervised.stop(0));
  return { supervised, log, launch };
}

it('waits twice as long after each death in a series', async () => {
  const { supervised, log } = supervise('echo ready; exit 1');
  await supervised.start();
  await until(() => log.error.mock.calls.length >= 3, 'three deaths');
  expect(log.error.mock.calls.slice(0, 3).map(([, { pauseMs }]) => pauseMs)).toEqual([200, 400, 800]);
});

it('does not start again what never became ready, and passes on that settings are wrong', async () => {
  const { supervised, launch } = supervise('exit 2');
  await expect(supervised.start()).rejects.toThrow(SettingsError);
  expect(launch).toHaveBeenCalledTimes(1);
});

it('kills a process that ignores the request to stop', async () => {
  const { supervised, launch } = supervise('trap "" TERM; echo ready; read never');
  await supervised.start();
  await supervised.stop(20);
  expect(launch.mock.results[0].value.child.signalCode).toBe('SIGKILL');
});
