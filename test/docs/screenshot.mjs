// Makes the README's screenshot: runs the README's commands on a fresh app, and opens the address that it gives.
// Build first, then run `node test/docs/screenshot.mjs`.
import { join } from 'node:path';
import { browserPath, NO_BROWSER, startBrowser } from '../support/browser.mjs';
import { root } from '../support/processes.mjs';
import { startStack } from '../support/stack.mjs';
import { pages } from './pages.mjs';
import { aimedAt, runShell } from './shell.mjs';

if (!browserPath) throw new Error(NO_BROWSER);

const { blocks, prose } = pages.find(({ path }) => path === 'README.md');
const [, address] = /<(http:\S+\/console\S*)>/.exec(prose);
const [, picture] = /!\[.*?\]\((.+?)\)/s.exec(prose);

const stack = await startStack();
let browser;
try {
  for (const block of blocks.filter(({ language }) => language === 'sh')) {
    const { code, stderr } = await runShell(stack, block.code);
    if (code !== 0) throw new Error(`README.md:${block.line} failed: ${stderr}`);
  }
  browser = await startBrowser();
  const page = await browser.newPage({
    viewport: { width: 1280, height: 1120 },
    timezoneId: 'UTC',
    reducedMotion: 'reduce',
  });
  await page.goto(aimedAt(stack, address));
  await page.locator('.uplot canvas').waitFor();
  await page.getByText('A spike on').waitFor();
  await page.screenshot({ path: join(root, picture), fullPage: true });
  console.log(`Wrote ${picture}`);
} finally {
  await browser?.close();
  await stack.stop();
}
