import { chromium, type Browser, type BrowserContextOptions } from 'playwright-core';
import { onCleanUp } from '../../harness';

const QUIET = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-first-run',
  '--disable-quic',
];

/** Debian's Chromium. It resolves no name, so it reaches only the servers of the test. */
export async function startBrowser() {
  const browser = await chromium.launch({
    executablePath: '/usr/bin/chromium',
    args: [...QUIET, '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
    // Chromium's sandbox does not run as root.
    chromiumSandbox: process.getuid!() !== 0,
  });
  onCleanUp(() => browser.close());
  return browser;
}

/** A page with no cookies. `errors` gathers what its scripts throw. */
export async function openPage(browser: Browser, url: string, options: BrowserContextOptions = {}) {
  const context = await browser.newContext(options);
  onCleanUp(() => context.close());
  const page = Object.assign(await context.newPage(), { errors: [] as string[] });
  page.on('pageerror', (error) => page.errors.push(error.message));
  page.setDefaultTimeout(20_000);
  await page.goto(url);
  return page;
}

export async function openLoggedIn(
  browser: Browser,
  url: string,
  password: string,
  options?: BrowserContextOptions,
) {
  const page = await openPage(browser, url, options);
  await page.getByLabel('Password').fill(password);
  await page.keyboard.press('Enter');
  await page.getByText('Live', { exact: true }).waitFor();
  return page;
}
