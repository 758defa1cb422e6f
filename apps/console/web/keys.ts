import { h } from './dom.js';
import { button, facts } from './widgets.js';

const find = (selector: string): HTMLElement | null => document.querySelector<HTMLElement>(selector);

function step(by: number): void {
  const rows = [...document.querySelectorAll<HTMLElement>('a.row')];
  const at = rows.findIndex((row) => row.ariaCurrent);
  const next = rows[at < 0 ? 0 : at + by];
  next?.focus();
  next?.click();
}

const KEYS: [key: string, meaning: string, act: () => void][] = [
  ['/', 'Search', () => find('input[type=search]')?.focus()],
  ['j', 'Next message', () => step(1)],
  ['k', 'Previous message', () => step(-1)],
  ['Escape', 'Leave the search, or close the message', () => find('#close')?.click()],
  ...['Messages', 'Refused', 'Rules', 'Overview', 'Settings'].map((name, i): [string, string, () => void] => [
    String(i + 1),
    name,
    () => find(`nav a:nth-child(${i + 1})`)?.click(),
  ]),
  ['?', 'These keys', showKeys],
];

export function showKeys(): void {
  const dialog: HTMLDialogElement = h(
    'dialog',
    { ariaLabel: 'Keys', onclose: () => dialog.remove() },
    h('h2', null, 'Keys'),
    facts(KEYS.map(([key, meaning]) => [key, meaning])),
    h(
      'div.tools',
      null,
      button('Close', () => dialog.close()),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
}

export function listenForKeys(signal: AbortSignal): void {
  const onKey = (event: KeyboardEvent): void => {
    const target = event.target as HTMLElement;
    if (event.ctrlKey || event.metaKey || event.altKey || find('dialog')) return;
    if (target.matches('input, textarea, select')) {
      if (event.key !== 'Escape') return;
      // The browser would empty a search box.
      event.preventDefault();
      return target.blur();
    }
    // A stray digit must not cost someone a half-written rule.
    const act = find('form.editor') ? undefined : KEYS.find(([key]) => key === event.key)?.[2];
    if (act) event.preventDefault();
    act?.();
  };
  addEventListener('keydown', onKey, { signal });
}
