import { h } from './dom.js';

const TYPING_MS = 200;

/** Calls `search` when the user pauses. */
export function searchBox(
  placeholder: string,
  value: string,
  signal: AbortSignal,
  search: () => void,
): HTMLInputElement {
  let timer: number | undefined;
  const oninput = (): void => {
    clearTimeout(timer);
    timer = window.setTimeout(() => signal.aborted || search(), TYPING_MS);
  };
  return h('input', { type: 'search', ariaLabel: 'Search', placeholder, value, maxLength: 500, oninput });
}
