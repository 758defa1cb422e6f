import type { MailContent, Reply } from '#receiver';
import type { Body } from '../body';
import { unpairedTags } from '../html/remove';
import { renderHtml } from '../html/render';
import type { Pace } from '../pace';
import { FORWARD_SUBJECT, REPLY_SUBJECT } from './phrases';
import { findQuotes, type LineRange } from './quotes';

type Thread = Pick<MailContent, 'subject' | 'inReplyTo' | 'references'>;

/** The new words alone. Whatever is not certain to be a quote stays. */
export async function readReply(body: Body, thread: Thread, pace: Pace): Promise<Reply> {
  const { text, html } = body;
  if (FORWARD_SUBJECT.test(thread.subject)) return { text };
  const isReply =
    thread.inReplyTo !== null || thread.references.length > 0 || REPLY_SUBJECT.test(thread.subject);
  const lines = text.split('\n');
  const quotes = await findQuotes(lines, isReply, pace);
  if (quotes.length === 0) return { text };
  const reply: Reply = { text: withoutLines(lines, quotes) };
  const cutHtml = html === null ? undefined : await withoutQuotes(html, body, isReply, pace);
  if (cutHtml !== undefined) reply.html = cutHtml;
  return reply;
}

function withoutLines(lines: string[], quotes: LineRange[]): string {
  const kept = quotes.map(({ start }, index) => lines.slice(quotes[index - 1]?.end ?? 0, start));
  kept.push(lines.slice(quotes.at(-1)?.end));
  return kept
    .map((run) =>
      run
        .join('\n')
        .replace(/^\s*\n/, '')
        .trimEnd(),
    )
    .filter((paragraph) => paragraph !== '')
    .join('\n\n');
}

async function withoutQuotes(
  html: string,
  body: Body,
  isReply: boolean,
  pace: Pace,
): Promise<string | undefined> {
  const { lines, starts, previousEnds } = body.rendering ?? (await renderHtml(html, pace));
  const quotes = await findQuotes(lines, isReply, pace);
  if (quotes.length === 0) return undefined;
  let kept = '';
  let position = 0;
  for (const quote of quotes) {
    const start = Math.max(previousEnds[quote.start] ?? 0, position);
    const end = starts[quote.end] ?? html.length;
    kept +=
      html.slice(position, start) + (await unpairedTags(html.slice(start, end), end === html.length, pace));
    position = end;
  }
  return kept + html.slice(position);
}
