import { wordsOf } from './api.js';
import { fill, h, type Child } from './dom.js';

/** A page draws itself into `main`, and stops all that it does when `signal` aborts. */
export type Page = (main: HTMLElement, params: URLSearchParams, signal: AbortSignal) => Promise<void>;

type Tone = 'good' | 'warn' | 'bad' | 'plain';
const TONES: Record<string, Tone> = {
  ...{ delivered: 'good', up: 'good', pass: 'good', matches: 'good' },
  ...{ retrying: 'warn', failing: 'warn', softfail: 'warn', temperror: 'warn' },
  ...{ dead: 'bad', down: 'bad', fail: 'bad', permerror: 'bad', refused: 'bad' },
};
const TOAST_MS = 5000;

export const toneOf = (word: string): Tone => TONES[word] ?? 'plain';
export const badge = (text: string, tone = toneOf(text)): HTMLElement => h(`span.badge.${tone}`, null, text);
export const notice = (tone: Tone, ...children: Child[]): HTMLElement =>
  h(`div.notice.${tone}`, null, children);

export const empty = (title: string, ...children: Child[]): HTMLElement =>
  h('div.empty', null, h('h2', null, title), children);

export const heading = (title: string, ...tools: Child[]): HTMLElement =>
  h('div.heading', null, h('h1', null, title), h('div.tools', null, tools));

export const card = (title: Child, ...children: Child[]): HTMLElement =>
  h('section.card', null, h('h2', null, title), children);

export function toast(text: string, tone: Tone = 'good'): void {
  const element = notice(tone, text);
  document.getElementById('toasts')?.append(element);
  setTimeout(() => element.remove(), TOAST_MS);
}

/** It cannot be pressed twice at once, and says so when its work fails. */
export function button(
  label: string,
  work: () => unknown,
  props: Partial<HTMLButtonElement> = {},
): HTMLButtonElement {
  const element = h('button', { type: 'button', ...props }, label);
  element.onclick = async () => {
    if (element.ariaBusy) return;
    element.ariaBusy = 'true';
    try {
      await work();
    } catch (error) {
      toast(wordsOf(error), 'bad');
    }
    element.ariaBusy = null;
  };
  return element;
}

export function select(
  label: string,
  options: [value: string, text: string][],
  value = '',
): HTMLSelectElement {
  return h(
    'select',
    { ariaLabel: label, value },
    options.map(([value, text]) => h('option', { value }, text)),
  );
}

export const field = (label: string, control: HTMLElement, hint?: string): HTMLElement =>
  h('label.field', null, h('span', null, label), control, hint && h('small', null, hint));

/** At phone width a row becomes a block, and each cell shows its column's name. */
export function table(columns: string[], rows: Child[][]): HTMLElement {
  const cell = (content: Child, i: number): HTMLElement => {
    const element = h('td', null, h('div', null, content));
    element.dataset.label = columns[i];
    return element;
  };
  return h(
    'table',
    null,
    h(
      'thead',
      null,
      h(
        'tr',
        null,
        columns.map((name) => h('th', null, name)),
      ),
    ),
    h(
      'tbody',
      null,
      rows.map((cells) => h('tr', null, cells.map(cell))),
    ),
  );
}

/** Leaves out the pairs that have no value. */
export function facts(pairs: [string, Child][]): HTMLElement {
  return h(
    'dl',
    null,
    pairs.map(([name, value]) => value && [h('dt', null, name), h('dd', null, value)]),
  );
}

/** Resolves with whether the user agreed. */
export function confirmed(title: string, verb: string, ...children: Child[]): Promise<boolean> {
  const dialog = h('dialog', { ariaLabel: title });
  const agree = button(verb, () => dialog.close('yes'), { className: 'primary' });
  fill(
    dialog,
    h('h2', null, title),
    children,
    h(
      'div.tools',
      null,
      button('Cancel', () => dialog.close()),
      agree,
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === 'yes');
    };
  });
}
