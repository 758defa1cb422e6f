import { spf } from 'mailauth/lib/spf';
import type { ByteSource, MailOutline } from '#mail';
import type { DkimSignature, Verdict } from '#receiver';
import type { LookUp } from '../dns-cache';
import type { Transaction } from '../../client';
import { canonicalDomain } from '../patterns';
import { prepareDkim, type VerifyDkim } from './adapter';
import { authorDomains } from './authors';
import { checkDmarc, type DomainResult } from './dmarc';
import { bestOf, signaturesOf, verifyChain } from './signatures';

export type Check = 'spf' | 'dkim' | 'dmarc' | 'arc';
export type Modes = Record<Check, 'off' | 'log' | 'enforce'>;

/** What the checks need from a message. It is small, so it can stay in memory while DNS answers. */
export interface AuthInput {
  transaction: Transaction;
  /** The domains in From, or undefined if the author is in doubt. */
  authors: string[] | undefined;
  isSigned: boolean;
  isSealed: boolean;
  /** Undefined if there is nothing to verify, or if the header is past our limits. */
  verifyDkim: VerifyDkim | undefined;
}

/** The verdict of a check that is off means nothing. */
export interface Verdicts extends Record<Check, Verdict> {
  signatures: DkimSignature[];
  dmarcRejects: boolean;
}

export async function readAuthInput(
  modes: Modes,
  transaction: Transaction,
  source: ByteSource,
  { content, headerSize }: MailOutline,
): Promise<AuthInput> {
  const isSigned = 'dkim-signature' in content.headers;
  const isSealed = 'arc-seal' in content.headers || 'arc-message-signature' in content.headers;
  const needsSignatures = [modes.dkim, modes.dmarc, modes.arc].some((mode) => mode !== 'off');
  const verifyDkim =
    needsSignatures && (isSigned || isSealed) ? await prepareDkim(source, headerSize) : undefined;
  const authors = authorDomains(content, transaction.envelope);
  return { transaction, authors, isSigned, isSealed, verifyDkim };
}

/** Runs the checks that are on, and those that DMARC builds on. */
export async function verify(modes: Modes, input: AuthInput, lookUp: LookUp): Promise<Verdicts> {
  const { transaction } = input;
  // The address of a relay, or of a user who logged in, says nothing about the sender's domain.
  const isFirstHand = !transaction.client.isRelay && !transaction.envelope.user;
  const needsSpf = isFirstHand && (modes.spf !== 'off' || modes.dmarc !== 'off');
  const [bySpf, signed] = await Promise.all([
    needsSpf ? checkSpf(transaction, lookUp) : undefined,
    input.verifyDkim?.(lookUp),
  ]);

  const signatures = signaturesOf(signed?.results ?? []);
  const results = signatures.map(({ domain, result }): DomainResult => ({ method: 'dkim', domain, result }));
  if (bySpf) results.push(bySpf);
  const authors = modes.dmarc === 'off' ? [] : input.authors;
  const needsArc = modes.arc !== 'off' && input.isSealed;
  const [dmarc, arc] = await Promise.all([
    checkDmarc(authors, results, lookUp),
    needsArc && signed ? verifyChain(signed.arc, lookUp) : undefined,
  ]);
  // For relayed mail a DMARC failure proves nothing: SPF may have passed on the first hop, which we did not see.
  const isUndecided = !isFirstHand && dmarc.verdict === 'fail' && authors !== undefined;
  return {
    spf: bySpf?.result ?? 'none',
    dkim: input.isSigned ? bestOf(signatures) : 'none',
    dmarc: isUndecided ? 'neutral' : dmarc.verdict,
    arc: needsArc ? (arc ?? 'permerror') : 'none',
    signatures,
    dmarcRejects: dmarc.rejects && !isUndecided,
  };
}

async function checkSpf({ client, envelope }: Transaction, resolver: LookUp): Promise<DomainResult> {
  const helo = envelope.helo ?? '';
  const address = envelope.from || `postmaster@${helo}`;
  const at = address.lastIndexOf('@');
  // A sender such as <root> names no domain, and neither does a bounce from a client that gave no greeting.
  if (at < 0 || at === address.length - 1) return { method: 'spf', domain: '', result: 'none' };
  // mailauth takes a domain only in ASCII, and without a closing dot.
  const domain = canonicalDomain(address.slice(at + 1));
  const sender = `${address.slice(0, at)}@${domain}`;
  const { status } = await spf({ sender, ip: client.address, helo, mta: 'postern', resolver });
  return { method: 'spf', domain, result: status.result as Verdict };
}
