import { STATUS_CODES } from 'node:http';
import type { Dispatcher } from 'undici';
import type { Chunks } from '#payload';

/** How much of a response body is returned. An error page may have this much style before its first word. */
const KEPT_BYTES = 32 * 1024;
/** Reading a body to its end lets the connection be reused. A longer body is cut off. */
const READ_BYTES = 64 * 1024;
/** The status alone decides the outcome, so the body is awaited only briefly. */
const BODY_WAIT_MS = 200;

export interface OutgoingRequest {
  origin: string;
  path: string;
  method: string;
  headers?: Record<string, string>;
  body?: Buffer | Chunks;
  signal: AbortSignal;
  /** How long to wait for the response body once the status has arrived. */
  bodyWaitMs?: number;
  /** How much of the response body to return, up to 64 KiB. */
  keptBytes?: number;
}

export interface Answer {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  answer: string;
}

export const isSuccess = (status: number): boolean => status >= 200 && status < 300;

export const statusLine = (status: number): string => `HTTP ${status} ${STATUS_CODES[status] ?? ''}`.trim();

/** The Basic credentials for the login in a URL, whose `%XX` escapes stand for bytes. */
export function basicAuth({ username, password }: URL): string | undefined {
  const toByte = (escape: string): string => String.fromCharCode(parseInt(escape.slice(1), 16));
  if (username || password)
    return `Basic ${btoa(`${username}:${password}`.replace(/%[\da-f]{2}/gi, toByte))}`;
}

/**
 * Sends one request. Once there is a status it decides, even if the response body breaks off or stays open.
 *
 * A receiver may answer 200 first and read the message afterwards. undici's `request()` stops sending when
 * the response ends, which would lose mail. Only `dispatch()` can pause the response until all is sent.
 */
export function sendRequest(
  agent: Dispatcher,
  {
    body,
    signal,
    bodyWaitMs = BODY_WAIT_MS,
    keptBytes = KEPT_BYTES,
    origin,
    path,
    method,
    headers,
  }: OutgoingRequest,
): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const kept: Buffer[] = [];
    let size = 0;
    let head: Omit<Answer, 'answer'> | undefined;
    let bodyTimer: NodeJS.Timeout | undefined;
    let isSending = Buffer.isBuffer(body) ? body.length > 0 : body !== undefined;
    let afterSending: (() => void) | undefined;

    /** undici takes a chunk only when the socket has accepted the previous one, so the end means all is sent. */
    async function* send(chunks: Chunks | Buffer[]): AsyncIterable<Buffer> {
      try {
        yield* chunks;
      } catch (error) {
        // Reading the message failed. The receiver lacks part of it, so its status must not count.
        head = undefined;
        throw error;
      }
      isSending = false;
      // undici needs one turn of the event loop to notice that the request is complete.
      if (afterSending) setImmediate(afterSending);
    }

    function end(error?: Error): void {
      clearTimeout(bodyTimer);
      if (!head || (isSending && signal.aborted)) reject(error ?? new Error('The answer has no status'));
      else resolve({ answer: Buffer.concat(kept).toString('utf8', 0, keptBytes), ...head });
    }

    // undici's types leave out the async iterables that its documentation allows as a body.
    const chunks = body && isSending ? (send(Buffer.isBuffer(body) ? [body] : body) as never) : undefined;
    const length = chunks && Buffer.isBuffer(body) ? { 'content-length': String(body.length) } : {};
    agent.dispatch(
      { origin, path, method, headers: Object.assign({}, headers, length), body: chunks },
      {
        onRequestStart(controller) {
          if (signal.aborted) controller.abort(signal.reason as Error);
          else signal.addEventListener('abort', () => controller.abort(signal.reason as Error));
        },
        onResponseStart(controller, status, responseHeaders) {
          if (status < 200) return;
          head = { status, headers: responseHeaders };
          const readBody = (): void => {
            bodyTimer = setTimeout(() => controller.abort(new Error('The answer stays open')), bodyWaitMs);
            controller.resume();
          };
          if (!isSending || !isSuccess(status)) return readBody();
          controller.pause();
          afterSending = readBody;
        },
        onResponseData(controller, chunk) {
          if (size < keptBytes) kept.push(chunk);
          size += chunk.length;
          if (size > READ_BYTES) controller.abort(new Error('The answer is too long'));
        },
        onResponseEnd: () => end(),
        onResponseError: (_, error) => end(error),
      },
    );
  });
}
