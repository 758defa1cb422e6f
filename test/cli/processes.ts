import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

/** One line a process: id, state, parent, command. A slim Linux has no `ps`, and macOS no /proc. */
function processTable() {
  if (process.platform !== 'linux') {
    return execFileSync('ps', ['-A', '-o', 'pid=,stat=,ppid=,args='], { encoding: 'utf8' }).split('\n');
  }
  const pids = readdirSync('/proc').filter(Number);
  return pids.flatMap((pid) => {
    try {
      const [stat, command] = ['stat', 'cmdline'].map((name) => readFileSync(`/proc/${pid}/${name}`, 'utf8'));
      return `${pid} ${/.*\) (\S \d+)/s.exec(stat)![1]} ${command.replaceAll('\0', ' ')}`;
    } catch {
      return []; // It has ended meanwhile.
    }
  });
}

function allProcesses() {
  return processTable().flatMap((line) => {
    const [pid, state, parent, ...words] = line.trim().split(/\s+/);
    // A zombie has ended, and only waits for a parent that a container may lack.
    const isRunning = pid && !state.startsWith('Z');
    return isRunning ? [{ pid: Number(pid), parent: Number(parent), command: words.join(' ') }] : [];
  });
}

type Running = ReturnType<typeof allProcesses>;

export function descendantsOf(ancestor: number, all = allProcesses()): Running {
  return all
    .filter(({ parent }) => parent === ancestor)
    .flatMap((one) => [one, ...descendantsOf(one.pid, all)]);
}

export function stillRunning(earlier: Running) {
  return allProcesses().filter(({ pid }) => earlier.some((one) => one.pid === pid));
}
