import { onTestFinished } from 'vitest';
import { until } from '../support/sandbox.js';

/** `faults` collects script errors, breaches of the content policy, and requests to anywhere else. */
export async function openPage(browser, url, options = {}) {
  const context = await browser.newContext({ viewport: { width: 1366, height: 768 }, ...options });
  onTestFinished(() => context.close());
  const page = await context.newPage();
  page.setDefaultTimeout(60_000);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()));
  page.on('request', (request) => request.url().startsWith(url) || faults.push(request.url()));
  await page.goto(url);
  const shows = (selector, text) => page.locator(selector).filter({ hasText: text }).waitFor();
  const slot = async () => Number(await page.textContent('#slot'));
  const advances = async () => {
    const from = (await slot()) || 0;
    await until('slots advance', async () => (await slot()) > from + 2);
  };
  const find = async (name) => {
    await page.fill('#query', name);
    await page.press('#query', 'Enter');
    // Whole, since the panel may still show ue-12 when ue-1 is asked for.
    await shows('#panel h2', new RegExp(` ${name}$`));
  };
  return { page, faults, shows, slot, advances, find };
}
