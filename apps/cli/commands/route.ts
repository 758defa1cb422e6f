import type { Command } from 'commander';
import { NEEDS_WEBHOOK_SECRET, SettingsError } from '#config';
import { explain } from '#rules';
import type { Context } from '../context';
import { examples } from '../help';
import { takesMessage, type MessageOptions } from '../message-input';
import { offlinePayload } from '../offline-payload';
import { loadSome } from '../settings-for';
import { oneLine, print, printError, printJson } from '../terminal';
import { withRules } from '../with-rules';

const ROUTING_SETTINGS = /^(WEBHOOK_|MAX_FILE_SIZE|POSTERN_CONFIG|HANDLERS_DIR)/;

export function define(command: Command, { environment }: Context): void {
  takesMessage(command)
    .description('Says which rules match a message, and why each other one does not. Delivers nothing.')
    .option('--json', 'print an array of {name, priority, matched, why, actions}')
    .addHelpText(
      'after',
      examples('postern route message.eml', 'postern route --sample invoice --to help@app.example'),
    )
    .action(async (file: string | undefined, options: MessageOptions & { json?: boolean }) => {
      // Nothing is sent, so an http:// destination or a missing secret does no harm.
      const lenient = { ...environment, ALLOW_INSECURE_WEBHOOK_HTTP: 'true' };
      const { settings, rules, faults, warnings } = await withRules(
        loadSome(['worker'], lenient, ROUTING_SETTINGS),
      );
      const relevant = faults.filter((fault) => fault !== NEEDS_WEBHOOK_SECRET);
      if (relevant.length > 0) throw new SettingsError(relevant);
      for (const warning of warnings) printError(`warning: ${warning}`);

      const payload = await offlinePayload(file, options, settings.MAX_FILE_SIZE);
      const verdicts = (await explain(rules, payload)).map(({ rule, matched, why }) => ({
        name: rule.name,
        priority: rule.priority,
        matched,
        why,
        actions: rule.actions.map(({ type, destination }) => ({ type, destination: destination.label })),
      }));
      if (options.json) return printJson(verdicts);

      for (const { name, priority, matched, why, actions } of verdicts) {
        print(oneLine(`${matched ? 'match   ' : 'no match'}  ${name} (priority ${priority})`));
        const details = matched ? actions.map(({ type, destination }) => `${type}: ${destination}`) : [why];
        for (const detail of details) print(`            ${oneLine(detail ?? '')}`);
      }
      if (!verdicts.some(({ matched }) => matched)) {
        print(
          'No rule matches, so the message would be a dead letter (unrouted). WEBHOOK_URL would catch it.',
        );
      }
    });
}
