import { send, wordsOf } from './api.js';
import { fill, h } from './dom.js';
import { listenForKeys, showKeys } from './keys.js';
import { stayConnected } from './live.js';
import { logIn, redeemTicket } from './login.js';
import { messagesPage } from './messages/page.js';
import { overviewPage } from './overview/page.js';
import { refusedPage } from './refused.js';
import { editorPage } from './rules/editor.js';
import { rulesPage } from './rules/page.js';
import { settingsPage } from './settings.js';
import { restoreTheme, switchTheme } from './theme.js';
import { button, empty, type Page } from './widgets.js';

const SECTIONS = ['Messages', 'Refused', 'Rules', 'Overview', 'Settings'];
const PAGES = new Map<string, Page>([
  ['messages', messagesPage],
  ['refused', refusedPage],
  ['rules', rulesPage],
  ['rules/edit', editorPage],
  ['overview', overviewPage],
  ['settings', settingsPage],
]);

const app = document.getElementById('app') as HTMLElement;

/** Shows the pages until the login ends. */
function showConsole(): Promise<void> {
  const login = new AbortController();
  const { signal } = login;
  const links = SECTIONS.map((name) => h('a', { href: `#/${name.toLowerCase()}` }, name));
  const status = h('span.live', { role: 'status' });
  const logOut = (): Promise<void> => send('POST', 'logout').then(() => login.abort());
  const header = h(
    'header',
    null,
    h('a.brand', { href: '#/messages' }, h('img', { src: 'icon.svg', alt: '' }), 'Postern'),
    h('nav', null, links),
    h(
      'div.tools',
      null,
      status,
      button('Keys', showKeys, { className: 'keys' }),
      button('Theme', switchTheme),
      button('Log out', logOut),
    ),
  );
  fill(app, header, h('main'));

  let visit = new AbortController();
  function showPage(): void {
    visit.abort();
    visit = new AbortController();
    const [, path = '', query] = /^#\/([^?]*)\??(.*)/.exec(location.hash) ?? [];
    const name = PAGES.has(path) ? path : 'messages';
    for (const link of links) link.ariaCurrent = `#/${name}`.startsWith(link.hash) ? 'page' : null;
    document.title = `${links.find((link) => link.ariaCurrent)?.text} · Postern`;
    // A new element, so that a late answer for the previous page draws nowhere.
    const main = h('main');
    app.lastElementChild?.replaceWith(main);
    PAGES.get(name)?.(main, new URLSearchParams(query), AbortSignal.any([signal, visit.signal])).catch(
      (error: unknown) =>
        fill(
          main,
          empty('This page cannot be shown', h('p', null, wordsOf(error)), button('Try again', showPage)),
        ),
    );
  }

  addEventListener('hashchange', showPage, { signal });
  addEventListener('loggedout', () => login.abort(), { signal });
  listenForKeys(signal);
  showPage();
  stayConnected(signal, (isLive) => {
    status.classList.toggle('on', isLive);
    fill(status, isLive ? 'Live' : 'Reconnecting');
  });
  return new Promise((resolve) => signal.addEventListener('abort', () => resolve()));
}

restoreTheme();
// A login link that is pasted into an open tab changes only the fragment.
addEventListener('hashchange', () => location.hash.startsWith('#ticket=') && location.reload());
for (let complaint = await redeemTicket(); ; complaint = undefined) {
  await showConsole();
  await logIn(app, complaint);
}
