// From a dropped log to an answer. console.test.mjs runs these on its page, while its app is still empty.
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { beforeAll, expect, it } from 'vitest';
import { dropFile, untilSeen } from '../../support/browser.mjs';
import { SPIKED_ROUTES, shopLog } from '../../support/shop-log.mjs';

const LINES = 20_000;

export function testLogs(app, { press, open, agree, expectAccessible, MARKUP }) {
  let stack;
  let page;
  const log = shopLog(LINES);
  const see = (text, within = 'main') => untilSeen(page.locator(within).getByText(text).first());
  const type = (name, text) => page.getByRole('textbox', { name, exact: true }).last().fill(text);
  const choose = (name, label) => page.getByRole('combobox', { name, exact: true }).last().selectOption({ label });
  const poll = (read) => expect.poll(read, { timeout: 60_000, interval: 25 });
  const cellsOf = async (rows) =>
    (await page.locator(rows).allInnerTexts()).map((row) => row.trim().split(/\s*[\t\n]\s*/));
  const answer = () => cellsOf('.answer tbody tr');
  const legend = async () => (await page.locator('.u-label').allInnerTexts()).slice(1);
  const ruleJson = async () => JSON.parse(await page.getByRole('textbox', { name: 'Rule', exact: true }).inputValue());

  beforeAll(() => {
    ({ stack, page } = app);
  });

  it('answers "p95 and 5xx by path" from an nginx log in five actions, with no JSON', async () => {
    const actions = [
      () => page.goto(`${stack.url}/console`).then(() => see('Drop a log file here')),
      () => dropFile(page, 'access.log', log),
      () => press('Save and show'),
      () => press('errors_5xx'),
      () =>
        page
          .locator('.answer th[aria-sort]')
          .getByText('errors_5xx')
          .waitFor()
          .then(() => press(SPIKED_ROUTES[0])),
    ];
    for (const action of actions) await action();

    await see(`for ${SPIKED_ROUTES[0]}`);
    const [first, second] = await answer();
    expect([first[0], second[0]].sort()).toEqual(SPIKED_ROUTES);
    const lines = log.split('\n').filter((line) => /payments\/\d+\/capture/.test(line));
    const seconds = lines.map((line) => Number(line.split(' ').at(-1))).sort((a, b) => a - b);
    const [, requests, p95, errors, rate] = [first, second].find(([route]) => route === SPIKED_ROUTES[0]);
    const failed = lines.filter((line) => line.includes('" 502 ')).length;
    expect([requests, errors, rate]).toEqual([
      `${lines.length}`,
      `${failed}`,
      `${+((100 * failed) / lines.length).toPrecision(3)}%`,
    ]);
    expect(Number(/^(\d+) ms$/.exec(p95)[1]) / 1000 / seconds[Math.ceil(0.95 * lines.length) - 1]).toBeCloseTo(1, 1);
  });

  it('draws both routes that spiked among 200, though others are slower or busier', async () => {
    await open('aggregates/requests-by-route');
    await see('2 groups have a spike in p95');
    expect((await legend()).slice(0, 2).sort()).toEqual(SPIKED_ROUTES);
    await see('1–8 of 200');
    const routes = (await answer()).map(([route]) => route);
    expect([routes.slice(0, 2).sort(), routes[2]]).toEqual([SPIKED_ROUTES, '/api/orders']);
    await expectAccessible();
    await page.getByRole('searchbox').fill('STOCK/:id/i');
    await poll(answer).toMatchObject([expect.arrayContaining([SPIKED_ROUTES[1], 'spike'])]);
  });

  it('says when a route spiked, and zooms in on it from a step that flattens it', async () => {
    await open('aggregates/requests-by-route?step=1440&zone=UTC');
    const note = page.getByRole('status').filter({ hasText: `A spike on ${SPIKED_ROUTES[0]}` });
    expect(await note.innerText()).toMatch(/reached [\d.]+ m?s at 2026-01-05 14:\d\d, and is usually about \d+ ms/);
    await note.getByRole('button', { name: 'Zoom in' }).click();
    await see(`min for ${SPIKED_ROUTES[0]}`);
    expect(page.url()).toMatch(/from=2026-01-05T1\d/);
  });

  it('shows the fields of a log that is dropped again, and counts it once', async () => {
    await dropFile(page, 'access.log', log);
    await see('is not counted again', 'body');
    await see('duration (s)');
    await see('2026-01-05 05:45');
    await expectAccessible();
    await press('Show');
    await see('All groups');
    expect((await cellsOf('.answer tfoot tr'))[0][1]).toBe(LINES.toLocaleString('en'));
  });

  it('keeps zone, step and range in the address, where back and reload find them', async () => {
    await open('aggregates/requests-by-route?by=none&stat=requests');
    await choose('Step', '1 d');
    await see('requests per 1 d');
    await page.getByText('The chart as a table').click();
    const days = async () => (await cellsOf('.periods tbody tr')).map(([time]) => time);
    await poll(days).toEqual(['2026-01-05 00:00', '2026-01-06 00:00']);
    await choose('Time zone', 'UTC');
    await poll(days).toEqual(['2026-01-05 00:00']);
    await page.goBack();
    await poll(days).toHaveLength(2);
    await type('From', '2026-01-06 00:00');
    await page.keyboard.press('Enter');
    await page.waitForURL(/from=2026-01-05T18:15Z/);
    await page.reload();
    const [download] = await Promise.all([page.waitForEvent('download'), press('Table as CSV')]);
    const late = log.split('\n').filter((line) => /2026:(\S+)/.exec(line)?.[1] >= '18:15').length;
    expect(readFileSync(await download.path(), 'utf8')).toMatch(
      new RegExp(`^time,requests,.*\\n2026-01-05T18:15[^,]*,${late},`, 's'),
    );

    await open('aggregates/requests-by-route?by=none&step=60&zone=UTC');
    await see('per 1 h');
    await page.locator('.u-over').hover({ position: { x: 1, y: 50 } });
    const { x, y, width } = await page.locator('.u-over').boundingBox();
    await page.mouse.down();
    await page.mouse.move(x + width / 2, y + 50, { steps: 3 });
    await page.mouse.up();
    await page.waitForURL(/from=2026-01-05T00:0\dZ.*to=2026-01-05T11:\d\dZ/);
  });

  const orders = ['10:01', '10:02', '10:21', '11:41']
    .map((time, n) =>
      JSON.stringify({ time: `03/04/2019 ${time}`, shop: n % 2 ? MARKUP : `s${n}`, took: `${n + 1}s`, code: `${n}` }),
    )
    .join('\n');

  it('offers the option that a refused log needs', async () => {
    await dropFile(page, `${MARKUP}.log`, orders);
    await see('cannot be read as it is');
    await expectAccessible();
    await choose('Date order', 'Month, day, year');
    await press('Read it');
    await see('2019-03-04 15:46');
    await see('they are read as UTC');
    expect(await page.locator('img, b').count()).toBe(0);
  });

  it("builds a rule from the log's fields, with the derivation and the cast that they need", async () => {
    await press('Build your own');
    await type('Name', 'orders');
    await choose('Group by', 'shop');
    await press('Statistic');
    await choose('Statistic', 'max');
    await press('Condition');
    await choose('Field', 'code');
    await type('Value', '1');
    await press('Threshold');
    await type('Level', '3500');
    await see('= 3.5 s');
    await see('3 of 4 records matched');
    expect(await ruleJson()).toEqual({
      derive: { took_ms: { from: 'took', as: 'duration' } },
      cast: { code: 'number' },
      $filter: { code: { $gte: 1 } },
      groupBy: ['shop'],
      aggregateByMinutes: 5,
      stats: { aggregate: ['count', { name: 'max', stat: 'max', field: 'took_ms' }] },
      thresholds: [{ stat: 'max', $gt: 3500 }],
    });
    expect(await page.locator('.json-key').first().innerText()).toBe('"derive"');
    await expectAccessible();
    await page.keyboard.press('Control+Enter');
    await poll(answer).toEqual([
      [MARKUP, '2', '▲ 4 s'],
      ['s2', '1', '3 s'],
    ]);
    expect([(await legend()).sort(), await page.locator('img, b').count()]).toEqual([[MARKUP, 's2'], 0]);
  });

  it('warns before a save that starts afresh, and shows the earlier version', async () => {
    await page.getByRole('link', { name: 'Edit the rule' }).click();
    await type('Description', 'Orders by shop');
    await see('The results stay');
    await press('Save');
    await see('Saved orders, version 1', 'body');
    const rule = await ruleJson();
    await type('Rule', JSON.stringify({ ...rule, maxGroups: 0 }, null, 1));
    await see('maxGroups: ', '.faults');
    expect(await page.locator('.marked').innerText()).toContain('maxGroups');
    await type('Rule', JSON.stringify({ ...rule, maxGroups: 1, aggregateByMinutes: 1440 }));
    await see('saving starts the rule afresh');
    await press('Save');
    await see('readable as version 1', 'dialog');
    await press('Start afresh');
    await see('(other) holds');
    await choose('Version', '1');
    await poll(async () => (await answer()).map(([shop]) => shop)).toEqual([MARKUP, 's2']);
  });

  it("shows a rule's warnings beside its results, also after a reload", async () => {
    await stack.api('PUT', 'rules/typo', { $filter: { status: 502 }, stats: { field: 'bytse', aggregate: ['sum'] } });
    await open('aggregates/typo');
    await press('Count what is kept');
    await see('Did you mean "bytes"?');
    await page.reload();
    await see('Did you mean "bytes"?');
    await stack.api('DELETE', 'rules/typo');
  });

  it('puts right a log that was read wrongly, and deletes it', async () => {
    await open('logs');
    await page.getByRole('link', { name: /^img/ }).click();
    await choose('Date order', 'Day, month, year');
    await see('2019-04-03 15:46');
    await press('Save and count again');
    await see('counted the log again', 'body');
    expect((await stack.api('GET', 'aggregates/orders/range')).body.from).toBe('2019-04-03T00:00:00.000Z');
    await press('Delete');
    await agree('Delete');
    await poll(() => page.locator('tbody a').allInnerTexts()).toEqual(['access.log']);
  });

  it('takes a deleted log out of the results by a rebuild, after a second question', async () => {
    await open('rules/orders');
    await press('Rebuild');
    await agree('Rebuild');
    await agree('Rebuild anyway');
    await page.waitForURL(/aggregates\/orders/);
    expect((await stack.api('GET', 'aggregates/orders')).body.items).toEqual([]);
  });

  it("opens on the dropped log's own range", async () => {
    await dropFile(page, 'later.log', shopLog(300).replaceAll('/Jan/', '/Feb/'));
    await see('2026-02-05 05:45');
    await press('Show');
    await poll(async () => (await cellsOf('.answer tfoot tr'))[0]?.[1]).toBe('300');
  });

  it('previews a rule on the start of a gzipped file', async () => {
    await open('rules?log=-');
    const [chooser] = await Promise.all([page.waitForEvent('filechooser'), press('From a file')]);
    await chooser.setFiles({ name: 'a.log.gz', mimeType: 'application/gzip', buffer: gzipSync(log, { level: 0 }) });
    await see('200 of 200 records matched');
  });
}
