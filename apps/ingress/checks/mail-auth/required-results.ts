import type { Settings } from '#config';
import type { MailContent } from '#receiver';
import type { RemoteClient } from '../../client';
import { parseResultsHeader, type MethodResult } from './results-header';

/** A relay's filters may each write a header of their own. */
const MAX_HEADERS_OF_RELAY = 10;

/** Whether a message meets REQUIRED_AUTH_RESULTS. */
export function hasRequiredResults(
  settings: Settings,
  client: RemoteClient,
  { headers }: Pick<MailContent, 'headers'>,
): boolean {
  const { REQUIRED_AUTH_RESULTS: required, TRUSTED_AUTHSERV_IDS: ids } = settings;
  if (required.length === 0) return true;
  if (!client.isRelay) return false;
  const written = writtenByRelay([headers['authentication-results'] ?? []].flat(), ids);
  return required.every(({ method, result }) =>
    resultsOf(method, written).some((one) => one.result === result),
  );
}

/** The results in the topmost header or, if the relay's authserv-id is known, in the top headers with that id. */
function writtenByRelay(values: string[], ids: string[]): MethodResult[][] {
  if (ids.length === 0) return values.slice(0, 1).map((value) => parseResultsHeader(value).results);
  const written: MethodResult[][] = [];
  for (const value of values.slice(0, MAX_HEADERS_OF_RELAY)) {
    const { authservId, results } = parseResultsHeader(value);
    if (!ids.some((id) => id.toLowerCase() === authservId)) break;
    written.push(results);
  }
  return written;
}

/** The results for a method, from the topmost header that mentions the method. */
function resultsOf(method: string, headers: MethodResult[][]): MethodResult[] {
  const results =
    headers.map((all) => all.filter((one) => one.method === method)).find((own) => own[0]) ?? [];
  if (method === 'dkim') return results;
  // A relay may report SPF for both the HELO name and the sender. The sender's result is the one that counts.
  const ofSender = results.filter(({ properties }) => properties.includes('smtp.mailfrom'));
  // Only DKIM has several results. A second result for another method may be unquoted text from the sender.
  return (ofSender.length > 0 ? ofSender : results).slice(0, 1);
}
