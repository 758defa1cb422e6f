import { Counter } from 'prom-client';
import type { Settings } from '#config';
import type { ByteSource, MailOutline } from '#mail';
import type { AuthResults, Verdict } from '#receiver';
import type { Transaction } from '../../client';
import { Refusal } from '../../refusal';
import type { DnsCache } from '../dns-cache';
import type { AuthInput, Check, Modes, Verdicts } from './verify';

const verdictsTotal = new Counter({
  name: 'postern_sender_checks_total',
  help: 'Verdicts of SPF, DKIM, DMARC and ARC, on refused messages too.',
  labelNames: ['check', 'verdict'],
});

const CHECKS: Check[] = ['spf', 'dkim', 'dmarc', 'arc'];

/** SPF, DKIM, DMARC and ARC, in two steps: `read` reads the message, and `evaluate` waits for DNS. */
export interface MailAuth {
  read(transaction: Transaction, source: ByteSource, mail: MailOutline): Promise<AuthInput>;
  /** Rejects with a `Refusal` if the message fails an enforced check. */
  evaluate(input: AuthInput): Promise<AuthResults>;
}

/** Gives undefined when every check is off, and then mailauth is never loaded. */
export async function loadMailAuth(settings: Settings, dns: DnsCache): Promise<MailAuth | undefined> {
  const byDefault = settings.SMTP_PUBLIC_MX ? 'log' : 'off';
  const modes: Modes = {
    spf: settings.MAIL_AUTH_SPF ?? byDefault,
    dkim: settings.MAIL_AUTH_DKIM ?? byDefault,
    dmarc: settings.MAIL_AUTH_DMARC ?? byDefault,
    arc: settings.MAIL_AUTH_ARC ?? byDefault,
  };
  const active = CHECKS.filter((check) => modes[check] !== 'off');
  const enforced = CHECKS.filter((check) => modes[check] === 'enforce');
  if (active.length === 0) return undefined;

  const { readAuthInput, verify } = await import('./verify');
  return {
    read: (transaction, source, mail) => readAuthInput(modes, transaction, source, mail),
    async evaluate(input) {
      const verdicts = await verify(modes, input, dns.startLookUps());
      for (const check of active) verdictsTotal.inc({ check, verdict: verdicts[check] });
      enforce(enforced, verdicts);
      return resultsOf(active, verdicts);
    },
  };
}

/** A definite failure outranks a DNS error, because a retry would not fix it. */
function enforce(checks: Check[], verdicts: Verdicts): void {
  const failed = checks.find((one) => (one === 'dmarc' ? verdicts.dmarcRejects : verdicts[one] === 'fail'));
  if (failed) throw new Refusal(failed);
  if (checks.some((check) => verdicts[check] === 'temperror')) throw new Refusal('dns_fault');
}

function resultsOf(active: Check[], verdicts: Verdicts): AuthResults {
  const shown = (check: Check): Verdict | null => (active.includes(check) ? verdicts[check] : null);
  const passes = (check: Check): boolean =>
    verdicts[check] === 'pass' || (check === 'arc' && verdicts.arc === 'none');
  return {
    spf: shown('spf'),
    dkim: shown('dkim'),
    dmarc: shown('dmarc'),
    arc: shown('arc'),
    passed: active.every(passes),
    signatures: active.includes('dkim') ? verdicts.signatures : [],
  };
}
