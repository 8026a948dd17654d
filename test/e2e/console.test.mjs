// The tests share one app and one page, and run in order: each starts where a user would be after the one before.

import { gzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { tokenizerJson } from '../shared/chat/tokenizers.mjs';
import { seriousFindings } from '../support/axe.mjs';
import { browserPath, NO_BROWSER, startBrowser, untilSeen } from '../support/browser.mjs';
import { until } from '../support/processes.mjs';
import { startReceiver } from '../support/receiver.mjs';
import { startStack } from '../support/stack.mjs';
import { testJobs } from './console-pages/jobs.mjs';
import { testLogs } from './console-pages/logs.mjs';
import { testPipelines, testScrub, testSourcesAndAlerts } from './console-pages/stored.mjs';

const KEY = 'console-key';
const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';

let stack;
let receiver;
let browser;

beforeAll(async () => {
  receiver = await startReceiver();
  [stack, browser] = await Promise.all([
    startStack({ key: KEY, env: { MILLRACE_WEBHOOK_ops: receiver.url } }),
    browserPath && startBrowser(),
  ]);
});

afterAll(() => Promise.all([browser?.close(), stack?.stop(), receiver?.stop()]));

describe('the static files', () => {
  it.each(['console', 'console/'])(
    'are served at %s with no key, within the budget and a strict policy',
    async (path) => {
      const page = await fetch(`${stack.url}/${path}`);
      expect(page.headers.get('cache-control')).toBe('no-cache');
      expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none'(?!.*(unsafe|\*|https?:))/);
      const addresses = [...(await page.text()).matchAll(/(?:href|src)="(.+?)"/g)].map(
        ([, address]) => new URL(address, page.url),
      );
      expect(addresses).toHaveLength(3);
      let gzippedBytes = 0;
      for (const address of addresses) {
        const file = await fetch(address);
        expect(Object.fromEntries(file.headers)).toMatchObject({
          'content-encoding': 'gzip',
          'cache-control': expect.stringContaining('immutable'),
        });
        gzippedBytes += gzipSync(await file.arrayBuffer()).length;
      }
      expect(gzippedBytes).toBeLessThan(150_000);
    },
  );

  it.each(['identity', 'gzip;q=0'])('are plain for accept-encoding: %s', async (encoding) => {
    const { headers, body } = await stack.api('GET', 'console', undefined, { 'accept-encoding': encoding });
    expect([headers.get('content-encoding'), body.slice(0, 15)]).toEqual([null, '<!doctype html>']);
  });

  it.each(['gone.js', '..%2Ffunctions%2Findex.js', 'index'])('do not include %s', async (name) => {
    expect((await stack.api('GET', `console/${name}`)).status).toBe(404);
  });
});

if (!browserPath) process.stderr.write(`${NO_BROWSER}, so the console's browser tests are passed over.\n`);

describe.runIf(browserPath)('in a browser', () => {
  let page;
  const faults = [];
  const addresses = [];
  const see = (text, within = 'body') => untilSeen(page.locator(within).getByText(text).first());
  const press = (name) => page.getByRole('button', { name, exact: true }).first().click();
  const type = (name, text) => page.getByRole('textbox', { name, exact: true }).fill(text);
  const open = (hash) => page.goto(`${stack.url}/console#/${hash}`);
  const agree = (name) => page.getByRole('dialog').getByRole('button', { name, exact: true }).click();
  const expectAccessible = async () => expect(await seriousFindings(page)).toEqual([]);
  const steps = { see, press, type, open, agree, expectAccessible, MARKUP };
  const app = { until: (path, test) => until(async () => test((await stack.api('GET', path)).body), path) };

  beforeAll(async () => {
    const context = await browser.newContext({
      timezoneId: 'Asia/Kathmandu',
      reducedMotion: 'reduce',
      permissions: ['clipboard-read', 'clipboard-write'],
    });
    page = await context.newPage();
    page.setDefaultTimeout(60_000);
    Object.assign(app, { stack, page, receiver });
    page.on('request', (request) => addresses.push(request.url()));
    page.on('pageerror', (error) => faults.push(error.message));
    // Vue's errors and breaches of the policy come this way. A refused request is logged too, and is no fault.
    page.on(
      'console',
      (line) => line.type() === 'error' && !/^Failed to load resource/.test(line.text()) && faults.push(line.text()),
    );
  });

  afterEach(() => expect(faults.splice(0)).toEqual([]));

  it('asks for the key once, and keeps to the link that was opened', async () => {
    await open('jobs');
    await page.getByLabel('Function key').fill('wrong');
    await page.keyboard.press('Enter');
    await see('The app refused this key.');
    await expectAccessible();
    await page.getByLabel('Function key').fill(KEY);
    await page.keyboard.press('Enter');
    await see('No jobs yet');
    await page.reload();
    await see('No jobs yet');
    expect(await page.evaluate(() => localStorage.length)).toBe(0);
  });

  testLogs(app, steps);

  testJobs(app, steps);

  it('evaluates expressions, and cancels the job of code that was put off', async () => {
    await open('expressions');
    await see('"3 books"');
    await type('Expression', "order.items[1].title + '<b>'");
    await see('"Walden<b>"', '.result');
    await press('Copy as curl');
    await see('Copied');
    const curl = await page.evaluate(() => navigator.clipboard.readText());
    expect(curl).toContain(`'${stack.url}/expressions'`);
    expect(curl).not.toContain(KEY);
    await type('Expression', 'Math.max(1, 42)');
    await see('Math is hidden', '.alert');
    await press('Expose Math');
    await see('42', '.result');
    await page.getByLabel('Kind').selectOption('code');
    await type('Code', 'order = 1 & delay 600000');
    await press('Run');
    await page.getByRole('link', { name: 'a job' }).click();
    await press('Cancel');
    await see('cancelled', 'main');
  });

  testScrub(app, steps);

  it('shows that a job is running, wherever it was started', async () => {
    await open('jobs?status=running');
    await see('No job matches');
    await stack.upload('slow', 'large.bin', Buffer.alloc(1_000_000));
    await stack.api('PUT', 'scrub-targets/wide', { container: 'slow', bytesPerSecond: 10_000 });
    await stack.send('scrub-jobs', { id: 'slow', target: 'wide' });
    await page.getByRole('row', { name: 'slow' }).getByRole('progressbar').waitFor();
    expect(await page.getByTitle('Running').innerText()).toBe('1');
    await stack.api('POST', 'jobs/slow/cancel');
    await see('No job matches');
  });

  testPipelines(app, steps);

  it("makes a prompt's tokens and whitespace visible without changing its text", async () => {
    await open('chat');
    await type('Template', '<|user|>{{ messages[0].content }} {{ messages[0].n }}\n{{ eos_token }}');
    await type('EOS token', 'END.');
    await type('Messages', '[{"role": "user", "content": "a\\u00a0<b>", "n": 1.0}]');
    await until(
      async () => (await page.locator('.prompt').textContent()) === '<|user|>a\u00a0<b> 1.0\nEND.',
      'the prompt',
    );
    const marks = await page.locator('.prompt span').evaluateAll((all) => all.map(({ className }) => className));
    expect(marks).toEqual(['token', 'unseen', 'space', 'newline', 'token']);
    await type('Template', 'a\n{% if %}');
    await see('Line 2:', 'main');
    await page.getByLabel('Source').selectOption({ index: 1 });
    await see('Its text, in nunjucks');
  });

  it('counts tokens, and lists the messages that a limit drops', async () => {
    await open('chat');
    await type('Template', '{% for m in messages %}{{ m.content }}{% endfor %}');
    const messages = ['first', MARKUP, 'last'].map((content, index) => ({
      role: index % 2 ? 'assistant' : 'user',
      content,
    }));
    await type('Messages', JSON.stringify(messages));
    const [chooser] = await Promise.all([page.waitForEvent('filechooser'), press('Add a tokenizer')]);
    await chooser.setFiles({
      name: 'tokenizer.json',
      mimeType: 'application/json',
      buffer: Buffer.from(tokenizerJson()),
    });
    await type('Name', 'bytes');
    await agree('Store');
    await type('Token limit', '10');
    await see('4 tokens');
    expect(await page.locator('.messages li > :last-child').allInnerTexts()).toEqual(['first', MARKUP]);
    await type('Template', '<|user|>{% for m in messages %} {{ m.content }}{% endfor %}');
    await type('Token limit', '20');
    await see('<|user|>', '.prompt');
    await expectAccessible();
  });

  testSourcesAndAlerts(app, steps);

  it('fits every page on a phone with no serious finding of axe, and remembers the theme', async () => {
    await page.setViewportSize({ width: 360, height: 740 });
    await press('Dark theme');
    await page.reload();
    await page.getByRole('navigation', { name: 'Pages' }).waitFor();
    const pages = await page.locator('.sidebar nav a').evaluateAll((links) => links.map(({ hash }) => hash.slice(2)));
    expect(pages).toHaveLength(10);
    // Each with what is drawn last on it.
    const details = {
      'logs/access.log': '.examples',
      'aggregates/requests-by-route': 'canvas',
      'rules/requests-by-route': 'td',
      'jobs/late': '.figures',
    };
    // Without a name, Aggregates shows one of the rules, and so is the same page.
    for (const hash of [...pages.filter((name) => name !== 'aggregates'), ...Object.keys(details)]) {
      await open(hash);
      await page.locator(`.sidebar [aria-current=page][href="#/${hash.split('/')[0]}"]`).waitFor();
      await page
        .locator(`.page[aria-busy=false] ${details[hash] ?? '.card'}`)
        .first()
        .waitFor();
      expect(await page.evaluate(() => document.documentElement.scrollWidth), hash).toBe(360);
      expect(await seriousFindings(page), hash).toEqual([]);
    }
    expect(await page.evaluate(() => getComputedStyle(document.documentElement).colorScheme)).toBe('dark');
    expect(await page.locator('main img, main b').count()).toBe(0);
  });

  it('says when the app is out of reach, and catches up', async () => {
    await open('jobs');
    await page.route('**/api/{events,health}*', (route) => route.abort());
    await stack.api('POST', 'events', { name: 'wake' });
    await see('The app does not answer');
    await stack.waitForJob((await stack.api('POST', 'jobs', { type: 'aggregate', id: 'unseen', records: [] })).body.id);
    await page.unrouteAll();
    await see('unseen');
    await page.getByText('The app does not answer').waitFor({ state: 'detached' });
  });

  it('has asked no other host for anything, and put the key in no address', async () => {
    const { origin } = new URL(stack.url);
    expect(addresses.filter((address) => new URL(address).origin !== origin || address.includes(KEY))).toEqual([]);
    await press('Forget the key');
    await see('Enter the function key');
    await page.goto(`${stack.url}/console/?code=${KEY}#/jobs`);
    await see('unseen');
    expect(page.url()).toBe(`${stack.url}/console/#/jobs`);
  });
});
