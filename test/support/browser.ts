import { chromium } from 'playwright-core';
import { findOnPath } from '../../core/util/machine.ts';
import { eventually } from './cli.ts';

const NO_BACKGROUND_TRAFFIC = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

function findChromium() {
  const found = ['chromium', 'chromium-browser', 'google-chrome'].map((name) => findOnPath(name)).find(Boolean);
  if (!found) throw new Error('The browser tests need Chromium on PATH. On Debian: apt-get install chromium');
  return found;
}

let browser;
let opened = [];

afterEach(async () => {
  const pages = opened;
  opened = [];
  const problems = pages.flatMap(({ problems }) => problems);
  await Promise.all(pages.map(({ context }) => context.close()));
  expect(problems).toEqual([]);
});

afterAll(async () => (await browser)?.close());

/**
 * A Playwright page at this URL, closed when the test ends. The test fails on a console error, an uncaught error or a
 * request to another origin. `expectedErrors` matches the console errors that the test provokes, such as /status of 400/.
 * The other options are Playwright's for a context: `viewport`, `colorScheme` and so on.
 */
export async function openPage(url, { expectedErrors = undefined, ...options } = {}) {
  browser ??= chromium.launch({ executablePath: findChromium(), args: NO_BACKGROUND_TRAFFIC });
  const context = await (
    await browser
  ).newContext({ viewport: { width: 1360, height: 900 }, timezoneId: 'UTC', ...options });
  const problems = [];
  opened.push({ context, problems });
  const page = await context.newPage();
  page.setDefaultTimeout(60_000);
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => {
    if (message.type() === 'error' && !expectedErrors?.test(message.text())) problems.push(message.text());
  });
  page.on('request', (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) problems.push(`Loaded from elsewhere: ${request.url()}`);
  });
  await page.addInitScript(countFetches);
  await page.goto(url);
  await settled(page);
  return page;
}

/** Runs in the page, and counts its requests that have no whole reply yet. */
function countFetches() {
  const send = window.fetch;
  window.unanswered = 0;
  window.fetch = (...request) => {
    window.unanswered++;
    const reply = send(...request);
    const done = () => window.unanswered--;
    void reply.then((response) => response.clone().blob()).then(done, done);
    return reply;
  };
}

/**
 * Waits until the page has a heading and nothing on it is loading. A selector's options and an airport's name have no
 * spinner, so this also waits for every reply, and for the requests that a reply leads to.
 */
export async function settled(page) {
  const isQuiet = async () => {
    // Effects, which send the requests, run after a frame is painted.
    for (let frame = 0; frame < 4; frame++) {
      await new Promise(requestAnimationFrame);
      if (window.unanswered || !document.querySelector('h1') || document.querySelector('[aria-busy="true"]'))
        return false;
    }
    return true;
  };
  await eventually(() => page.evaluate(isQuiet), 60_000);
}

/** The text of each cell of the table with this label, row by row, once no other rows are on their way. */
export function tableRows(page, label) {
  return page
    .getByRole('table', { name: label, exact: true })
    .and(page.locator(':not([aria-busy="true"] *)'))
    .evaluate((table) => [...table.tBodies[0].rows].map((row) => [...row.cells].map((cell) => cell.textContent)));
}

/** Retries an assertion about something that changes by itself, such as a page after a click. */
export function soon(assertion) {
  return eventually(async () => {
    await assertion();
    return true;
  }, 60_000);
}
