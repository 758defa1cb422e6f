import type { Command } from 'commander';
import { loadSettings } from '#config';
import { checkDestinations } from '../check/destinations';
import { finding, type Finding } from '../check/finding';
import { checkCertificate, checkMx } from '../check/front-door';
import { checkRedis } from '../check/redis';
import { checkStorage } from '../check/storage';
import type { Context } from '../context';
import { examples } from '../help';
import { countOf, print, printJson, printTable } from '../terminal';
import { withRules } from '../with-rules';

export function define(command: Command, { environment }: Context): void {
  command
    .description(
      'Tests the settings, Redis, the disk, the bucket, each destination, the certificate and the MX records. ' +
        'It connects to destinations, and sends them no mail.',
    )
    .option('--json', 'print an array of {subject, status, detail}')
    .addHelpText('after', examples('postern check', 'docker compose run --rm worker check'))
    .action(async ({ json }: { json?: boolean }) => {
      const loaded = await withRules(loadSettings(['ingress', 'worker'], environment));
      const { settings, rules, faults, warnings } = loaded;
      const settingsFindings = [
        ...faults.map((fault) => finding('Settings', 'fault', fault)),
        ...warnings.map((warning) => finding('Settings', 'warning', warning)),
      ];
      // A faulty setting has its default by now, and the rest would test what the user never named.
      const others =
        faults.length > 0
          ? [finding('The rest', 'skipped', 'Mend the settings first.')]
          : await Promise.all([
              checkRedis(loaded),
              checkStorage(settings),
              checkDestinations(rules),
              Promise.resolve(checkCertificate(settings)),
              checkMx(settings),
            ]);
      const findings = [
        ...(faults.length > 0
          ? []
          : [finding('Settings', 'ok', `They are valid, with ${countOf(rules.length, 'rule')}.`)]),
        ...settingsFindings,
        ...others.flat(),
      ];

      const count = (wanted: Finding['status']): number =>
        findings.filter(({ status }) => status === wanted).length;
      if (json) printJson(findings);
      else {
        printTable(
          findings.map(({ status, subject, detail }) => [
            status === 'fault' ? 'FAULT' : status,
            subject,
            detail,
          ]),
        );
        print(`\n${countOf(count('fault'), 'fault')}, ${countOf(count('warning'), 'warning')}.`);
      }
      process.exitCode = faults.length > 0 ? 2 : Math.min(count('fault'), 1);
    });
}
