import { STATUS_CODES } from 'node:http';
import { Readable } from 'node:stream';
import { Agent } from 'undici';
import { Failure, type Report, type Setup } from './action';
import { assertAllowedHost, guardedLookup } from './address-guard';
import type { Chunks } from './body';
import { exchange } from './exchange';
import { FieldFault, inField } from './faults';
import { reach } from './reach';

/** undici's own time-outs are off, since each covers only a part of a request. */
const OPTIONS = { headersTimeout: 0, bodyTimeout: 0 };
const agents = {
  free: new Agent(OPTIONS),
  confined: new Agent({ ...OPTIONS, connect: { lookup: guardedLookup() } }),
};

export interface HttpRequest {
  method: string;
  /** With its query. Unset: that of the URL. */
  path?: string;
  headers: Record<string, string>;
  body?: Buffer | Chunks;
  signal: AbortSignal;
}

/** A URL that requests go to. Credentials in it become Basic authentication. */
export class Endpoint {
  /** Without credentials. */
  readonly url: URL;
  private readonly origin: string;
  private readonly path: string;
  private readonly agent: Agent;
  private readonly headers: Record<string, string> = {};

  constructor(address: string, { settings, confined }: Setup) {
    const url = URL.parse(address);
    if (!url || !['https:', 'http:'].includes(url.protocol)) {
      throw new FieldFault(['url'], 'Write a URL that starts with https://.');
    }
    if (url.protocol === 'http:' && !settings.ALLOW_INSECURE_WEBHOOK_HTTP) {
      throw new FieldFault(['url'], 'Use https://, or set ALLOW_INSECURE_WEBHOOK_HTTP=true for local work.');
    }
    if (confined) inField('url', () => assertAllowedHost(url.hostname));
    this.agent = confined ? agents.confined : agents.free;
    if (url.username || url.password) {
      this.headers.authorization = `Basic ${btoa(unescape(`${url.username}:${url.password}`))}`;
    }
    url.username = url.password = url.hash = '';
    this.url = url;
    this.origin = url.origin;
    this.path = url.pathname + url.search;
  }

  check(): Promise<void> {
    const { hostname, port, protocol } = this.url;
    const isSecure = protocol === 'https:';
    return reach(hostname.replace(/^\[|\]$/g, ''), Number(port) || (isSecure ? 443 : 80), isSecure);
  }

  /** Resolves for 2xx. A redirect is a failure, and is never followed. */
  async send({ method, path = this.path, headers, body, signal }: HttpRequest): Promise<Report> {
    const request = {
      origin: this.origin,
      path,
      method,
      headers: { 'user-agent': 'Postern', ...this.headers, ...headers },
      body: !body || Buffer.isBuffer(body) ? body : Readable.from(body, { objectMode: false }),
    };
    const { status, retryAfter, answer } = await exchange(this.agent, request, signal);
    const report = { status, summary: summaryOf(status), answer };
    if (status >= 200 && status < 300) return report;
    const retryAfterMs = readRetryAfter(retryAfter);
    throw new Failure({ ...report, forGood: status === 410, retryAfterMs });
  }
}

function summaryOf(status: number): string {
  const words = `HTTP ${status} ${STATUS_CODES[status] ?? ''}`.trim();
  return status >= 300 && status < 400 ? `${words}. Redirects are not followed: use the final URL` : words;
}

function readRetryAfter(header: string | string[] | undefined): number | undefined {
  const value = String([header].flat()[0]).trim();
  const ms = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return ms > 0 ? ms : undefined;
}
