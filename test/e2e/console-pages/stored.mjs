// The pages on which things are made, changed and deleted. console.test.mjs runs these on its app and its page.
import { expect, it } from 'vitest';
import { flipBitInAzurite } from '../../../dist/infra/local/demo/scrub.js';

export function testScrub(app, { see, press, type, open, agree, expectAccessible, MARKUP }) {
  const row = (text) => app.page.getByRole('row').filter({ hasText: text });
  const stored = async () => (await app.stack.api('GET', 'scrub-targets/vault')).body;
  const name = `${MARKUP.slice(0, 11)}>.txt`;

  it('adds a scrub target, shows a failed run on it, and edits it without losing a field', async () => {
    await open('scrub');
    await app.page.getByRole('link', { name: 'New target' }).click();
    await type('Name', 'vault');
    await type('Place', 'valut');
    await app.page.getByText('What to read').click();
    await type('Files to skip', '*.{tmp,bak}, cache/**');
    await press('Add the target');
    await press('Scrub now');
    await see('The latest run failed', 'main');
    await see('run failed', '.choices');
    await press('Edit');
    await type('Place', 'vault');
    await type('Percent of the files in a run', '101');
    await press('Save');
    await see('percent:', '.alert');
    await expectAccessible();
    await type('Percent of the files in a run', '');
    await press('Save');
    await see('never verified', 'main');
    await app.page.locator('.alert').waitFor({ state: 'detached' });
    expect(await stored()).toMatchObject({ container: 'vault', skip: ['*.{tmp,bak}', 'cache/**'] });
  });

  it('shows corruption in red, repairs it from a replica that it asks for, and accepts a missing file', async () => {
    const { stack, page } = app;
    for (const container of ['vault', 'vault-copy']) await stack.upload(container, name, 'the only deed of the mill');
    await stack.upload('vault', 'gone.txt', 'soon gone');
    await press('Scrub now');
    await see('sound', 'main');
    await flipBitInAzurite(stack.dataDir, 'the only deed of the mill');
    await stack.blobs.getContainerClient('vault').deleteBlob('gone.txt');
    await press('Scrub now');
    await see('1 corrupt', '.badge.bad');
    await page.getByRole('link', { name }).click();
    await see('the good one');

    const repair = row(name).getByRole('button', { name: 'Repair' });
    await repair.click();
    await expectAccessible();
    await page.keyboard.press('Escape');
    await page.locator('button:focus').getByText('Repair').waitFor();
    await repair.click();
    await type('Replica', 'vault-copy');
    await page.keyboard.press('Enter');
    await row(name).waitFor({ state: 'detached' });
    await row('gone.txt').getByRole('button', { name: 'Accept' }).click();
    await agree('Forget');
    await see('sound', 'main');
    const repaired = await stack.blobs.getContainerClient('vault').getBlobClient(name).downloadToBuffer();
    expect(String(repaired)).toMatch(/^the only/);
    const { items } = (await stack.api('GET', 'scrub-targets/vault/runs')).body;
    expect(items.map(({ result }) => result.repaired ?? `${result.corrupt} corrupt`)).toEqual([
      1,
      '1 corrupt',
      '0 corrupt',
    ]);
  });

  it('deletes a target only when the user agrees', async () => {
    await app.stack.api('PUT', 'scrub-targets/spare', { container: 'vault' });
    await open('scrub/spare');
    await see('never verified', '.facts');
    await press('Delete');
    await agree('Cancel');
    expect((await app.stack.api('GET', 'scrub-targets/spare')).status).toBe(200);
    await press('Delete');
    await agree('Delete');
    await see('Deleted spare');
    expect((await app.stack.api('GET', 'scrub-targets')).body.items.map((each) => each.name)).toEqual(['vault']);
  });
}

export function testPipelines(app, { see, press, type, open, agree, expectAccessible }) {
  const steps = (nodes) => type('Steps', `[\n${nodes.map((node) => JSON.stringify(node)).join(',\n')}]`);
  const labels = () => app.page.locator('.graph g title').allTextContents();

  it('makes a pipeline, marks the node that fails, runs it once it is mended, and deletes it', async () => {
    await open('pipelines?add=pipeline');
    await type('Name', 'pack');
    await type('From', 'logs');
    await type('To', 'packed');
    await steps([{ pick: '*.log' }, { use: 'squeeze' }, { use: 'write' }]);
    await press('Add the pipeline');
    await see('Line 3: nodes[1].use');
    await expectAccessible();
    const script = {
      use: 'script',
      tag: '<b>check',
      options: { code: 'module.exports = () => { throw Error("no") }' },
    };
    // Two nodes have one label, and only the second fails.
    await steps([{ pick: '*.log' }, { use: 'gzip', tag: script.tag }, script, { use: 'write' }]);
    await press('Add the pipeline');
    await press('Run now');
    await see('failed', '.graph .mark');
    expect(await labels()).toEqual(['*.log', '<b>check', '<b>check (failed)', 'write']);
    await expectAccessible();

    await press('Edit');
    await steps([{ pick: '*.log' }, { use: 'write' }]);
    await app.page.getByLabel('Add a step').selectOption('gzip');
    await press('Save');
    await press('Run now');
    await see('written', '.figures');
    expect(await labels()).toEqual(['*.log', 'gzip', 'write']);
    await press('Delete');
    await agree('Delete');
    await see('No pipelines yet');
  });
}

export function testSourcesAndAlerts(app, { see, press, type, open, agree, MARKUP }) {
  const entry = (name) => app.page.getByRole('article', { name, exact: true });

  it("shows a source's failed blobs and a stream's warnings", async () => {
    const { stack, page } = app;
    await stack.upload('inbox', 'a.log', 'Nothing here is a time.\n');
    await open('sources?add=source');
    await type('Name', 'inbox');
    await type('Blob folder', 'inbox');
    await press('Add the source');
    await entry('inbox').waitFor();
    await app.until('sources/inbox', ({ failing }) => failing);
    await app.until('streams/web', ({ records }) => records);
    await page.reload();
    await entry('inbox').getByRole('link', { name: 'a.log' }).waitFor();
    await entry('inbox').getByText('1 failing').waitFor();
    expect(await entry('web').innerText()).toMatch(/warnings[\s\S]*lag\s+none[\s\S]*malformed lines\s+1/i);
  });

  it('says how far behind a source and a stream are, and that a listing is late', async () => {
    const { page } = app;
    expect(await entry('inbox').innerText()).toMatch(/lag\s+none/i);
    // Waiting for these would take minutes, so the app's answers are aged.
    const polledAt = new Date(Date.now() - 600_000).toISOString();
    await page.route('**/api/{sources,streams}?*', async (route) => {
      const { items } = await (await route.fetch()).json();
      const aged = { lagSeconds: 720, waitingBlobs: 1, waitingBytes: 2048, polledAt };
      await route.fulfill({ json: { items: items.map((item) => ({ ...item, ...aged })) } });
    });
    await page.reload();
    await see('12 min, 1 blob waiting');
    expect(await entry('inbox').locator('.badge').allInnerTexts()).toEqual(['1 failing', 'behind', 'late']);
    expect(await entry('web').innerText()).toMatch(/behind[\s\S]*12 min, 2 KiB waiting/);
    await page.unrouteAll();
  });

  it('lists an alert, tests a new subscription, and leaves its error behind on the next page', async () => {
    const { page, receiver } = app;
    await app.until('alerts', ({ items }) => items.some(({ rule }) => rule === 'paths'));
    await open('alerts');
    await page.getByRole('row').filter({ hasText: MARKUP }).getByText('max > 1 s').waitFor();
    await page.getByRole('link', { name: 'New subscription' }).click();
    await type('Name', 'pager');
    await type('Webhook', 'ops');
    await press('Add the subscription');
    await press('Send a test');
    await see('the receiver took the test message');
    expect(receiver.requests).toHaveLength(1);

    receiver.answerWith(503, { 'retry-after': '600' });
    await app.stack.api('POST', 'events', { name: 'threshold.drill' });
    await app.until('subscriptions/pager', ({ nextAttemptAt }) => nextAttemptAt);
    await page.reload();
    receiver.answerWith(200);
    await press('Try now');
    await app.until('subscriptions/pager', ({ delivered }) => delivered === 1);

    receiver.answerWith(404);
    await press('Send a test');
    await see('the test was not delivered', '.notice.bad');
    await page.getByRole('link', { name: 'Sources', exact: true }).click();
    await page.locator('.notice').waitFor({ state: 'detached' });
    await entry('inbox').getByRole('button', { name: 'Delete' }).click();
    await agree('Delete');
    await see('No sources yet');
  });
}
