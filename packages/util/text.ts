import { isIPv6 } from 'node:net';

/** Characters that a terminal acts on instead of showing: controls, and marks that reorder text. */
// eslint-disable-next-line no-control-regex -- these are the characters to find
const UNSAFE_CHARACTERS = /[\0-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

/** Writes unsafe characters as `\uXXXX`, and keeps line feeds and tabs. Valid JSON stays valid. */
export function escapeControls(text: string): string {
  return text.replace(UNSAFE_CHARACTERS, (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function httpUrl(host: string, port: number): string {
  return `http://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** The start of a text, with no NUL, and no half of a surrogate pair where it was cut. */
export const storable = (text: string, maxLength: number): string =>
  text.slice(0, maxLength).replaceAll('\0', '\uFFFD').toWellFormed();
