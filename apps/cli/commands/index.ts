import type { Command } from 'commander';
import type { Context } from '../context';

interface Entry {
  summary: string;
  /** Only the command that is called gets loaded, so that each starts quickly. */
  load: () => Promise<{ define: (command: Command, context: Context) => void }>;
}

export const COMMANDS: Record<string, Entry> = {
  ingress: { summary: 'Take mail over SMTP and queue it', load: () => import('./ingress') },
  worker: { summary: 'Deliver queued mail by rule', load: () => import('./worker') },
};
