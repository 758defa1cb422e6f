import type { Format } from './format';

/** The payload itself. Its bodies are converted one by one, because V8 is slow to make and free one long string. */
export const postern: Format = {
  needs: ['links'],
  render({ payload: { text, html, reply, ...rest } }) {
    const textJson = Buffer.from(JSON.stringify(text));
    // Unless a quote was cut, the reply is the whole text, which need not be converted twice.
    const isWholeText = reply.text === text && reply.html === undefined;
    const replyJson = isWholeText ? ['{"text":', textJson, '}'] : [JSON.stringify(reply)];
    const start = JSON.stringify(rest).slice(0, -1);
    return {
      contentType: 'application/json',
      pieces: [start, ',"text":', textJson, ',"html":', JSON.stringify(html), ',"reply":', ...replyJson, '}'],
    };
  },
};
