import { send, wordsOf } from './api.js';
import { fill, h } from './dom.js';
import { field, notice } from './widgets.js';

/** Logs in with the ticket in the address, if there is one. Returns what went wrong. */
export async function redeemTicket(): Promise<string | undefined> {
  const ticket = /^#ticket=(.+)/.exec(location.hash)?.[1];
  if (!ticket) return undefined;
  history.replaceState(null, '', '#/messages');
  return send('POST', 'login', { ticket }).then(() => undefined, wordsOf);
}

/** Resolves once the user is logged in. */
export function logIn(app: HTMLElement, complaint?: string): Promise<void> {
  const password = h('input', { type: 'password', required: true, autocomplete: 'current-password' });
  const problem = h('div', { role: 'alert' }, complaint && notice('bad', complaint));
  const form = h(
    'form.login.card',
    null,
    h('h1.brand', null, h('img', { src: 'icon.svg', alt: '' }), 'Postern'),
    field('Password', password),
    problem,
    h('button.primary', null, 'Log in'),
    h(
      'p.muted',
      null,
      'It is ',
      h('code', null, 'CONSOLE_PASSWORD'),
      '. If you set none, ',
      h('code', null, 'postern start'),
      ' prints where it keeps the one that it made.',
    ),
  );
  fill(app, form);
  document.title = 'Log in · Postern';
  password.focus();

  return new Promise((resolve) => {
    form.onsubmit = (event) => {
      event.preventDefault();
      send('POST', 'login', { password: password.value.trim() }).then(resolve, (error: unknown) => {
        fill(problem, notice('bad', wordsOf(error)));
        password.select();
      });
    };
  });
}
