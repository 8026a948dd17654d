// The page of jobs. console.test.mjs runs these on its app and its page.
import { expect, it } from 'vitest';

export function testJobs(app, { see, press, open, agree, MARKUP }) {
  const log = ['10:01', '10:02', '10:21', '11:41']
    .map((time, index) =>
      JSON.stringify({ time: `2019-03-04T${time}:00Z`, path: index % 2 ? MARKUP : '/', ms: 10 * index }),
    )
    .join('\n');

  it('watches a job fail, tells why, and retries it to the end', async () => {
    const { stack, page } = app;
    const stats = { field: 'ms', aggregate: ['count', 'max'] };
    await stack.api('PUT', 'rules/paths', { groupBy: ['path'], stats, thresholds: [{ stat: 'max', $gt: 1000 }] });
    // For a later test, which then need not wait for the stream to be counted.
    await stack.api('POST', 'streams/web', `${JSON.stringify({ time: new Date(), path: MARKUP, ms: 1840 })}\n{"cut`);
    await open('jobs');
    await stack.send('aggregate-jobs', { id: 'late', blob: 'logs/late.log' });
    await see('There is no blob "logs/late.log"');
    await stack.upload('logs', 'late.log', log);
    await page.getByRole('link', { name: 'logs/late.log', exact: true }).click();
    await see('What was sent');
    await press('Retry');
    await see('Result', 'main');
    expect(await page.locator('.figures dd').first().innerText()).toBe('4');
  });

  it('counts and searches all jobs, and retries the failed ones that the search finds', async () => {
    const { stack, page } = app;
    const submit = (name) => stack.api('POST', 'jobs', { type: 'aggregate', id: name, blob: `lost/${name}.log` });
    for (const name of ['web-1', 'web-2', 'db-1']) await stack.waitForJob((await submit(name)).body.id);
    for (const name of ['web-1', 'web-2']) await stack.upload('lost', `${name}.log`, log);
    const { succeeded } = (await stack.api('GET', 'job-counts')).body;
    await open('jobs');
    await page.getByRole('link', { name: 'failed 3' }).click();
    await page.getByRole('searchbox').fill('LOST/web');
    await page.getByText('lost/db-1.log', { exact: true }).waitFor({ state: 'detached' });
    await press('Retry the failed');
    await see('Retry 2 failed jobs?');
    await agree('Retry');
    await page.getByRole('link', { name: `succeeded ${succeeded + 2}` }).click();
    await page.getByRole('row', { name: 'web-2' }).getByText('2 attempts').waitFor();
    expect((await stack.api('GET', 'jobs/db-1')).body).toMatchObject({ status: 'failed', attempts: 1 });
  });

  it('looks further back for a job than its first requests reach', async () => {
    const { stack, page } = app;
    // The app gives up a page after 2,000 jobs. Here it does so after one.
    await page.route('**/api/jobs?*search=*', async (route) => {
      const continuation = new URL(route.request().url()).searchParams.get('continuation') ?? '';
      const { body } = await stack.api('GET', `jobs?limit=1&continuation=${continuation}`);
      await route.fulfill({ json: { ...body, items: body.items.filter(({ id }) => id === 'late') } });
    });
    for (const id of ['a', 'b']) await stack.api('POST', 'jobs', { type: 'aggregate', id, records: [] });
    await open('jobs?search=late.log');
    await see('Looked back to');
    await see('None of the newest jobs matches');
    await press('Look further back');
    await see('logs/late.log', 'tbody');
    await page.unrouteAll();
  });
}
