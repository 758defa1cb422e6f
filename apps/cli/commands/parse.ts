import type { Command } from 'commander';
import { examples } from '../help';
import { takesMessage, type MessageOptions } from '../message-input';
import { offlinePayload } from '../offline-payload';
import { printJson } from '../terminal';

export function define(command: Command): void {
  takesMessage(command)
    .description(
      'Prints the payload of a message as JSON. Needs no service and no settings; attachments are listed, not stored.',
    )
    .addHelpText(
      'after',
      examples('postern parse message.eml', 'postern parse --sample reply | jq .reply.text'),
    )
    .action(async (file: string | undefined, options: MessageOptions) => {
      printJson(await offlinePayload(file, options, Infinity));
    });
}
