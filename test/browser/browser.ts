import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium, type Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';

const OFFLINE = ['background-networking', 'component-update', 'sync', 'quic', 'gpu'].map((part) => `--disable-${part}`);

function findChromium() {
  const onPath = (process.env.PATH ?? '').split(path.delimiter).map((folder) => path.join(folder, 'chromium'));
  const found = process.env.CHROMIUM ?? onPath.find((file) => fs.existsSync(file));
  if (found === undefined) throw new Error('Install chromium, or give its path in CHROMIUM');
  return found;
}

/**
 * One browser for the test file. The result opens a page on a laptop's screen. The test fails if the page writes to the
 * console, throws, or asks for anything but its own file.
 */
export function withBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findChromium(), args: [...OFFLINE, '--no-first-run'] });
  });
  afterAll(() => browser.close());

  return async function open(file: string, hash = '') {
    const page = await browser.newPage({ viewport: { width: 1366, height: 730 }, offline: true });
    const url = pathToFileURL(file).href;
    const faults: string[] = [];
    page.on('console', (message) => faults.push(message.text()));
    page.on('pageerror', (error) => faults.push(String(error.stack)));
    page.on('request', (request) => request.url().startsWith(url) || faults.push(`request: ${request.url()}`));
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url + hash);
    await page.locator('#details h2').waitFor();

    const texts = (selector: string) => page.locator(selector).allTextContents();
    return {
      page,
      texts,
      text: async (selector: string) => (await texts(selector)).join('\n'),
      /** The operator and the name of what is chosen. */
      chosen: async () => (await texts('#details h2'))[0].trim(),
      /** The operator and the name of each box that is drawn. */
      boxes: (selector = '.box') => texts(`${selector} > title`),
      /** The outline of the box with this operator and name. */
      box: (label: string) =>
        page.locator('.box', { has: page.locator('title').getByText(label, { exact: true }) }).locator('.outline'),
      search: async (query: string) => {
        await page.keyboard.press('/');
        await page.keyboard.insertText(query);
        await page.keyboard.press('Enter');
      },
      press: async (...keys: string[]) => {
        for (const key of keys) await page.keyboard.press(key);
      },
      /** Whether the middle of the first match is within the pane. */
      isSeen: async (selector: string, pane: string) => {
        const [inner, outer] = await Promise.all(
          [selector, pane].map((one) => page.locator(one).first().boundingBox()),
        );
        const [x, y] = [inner!.x + Math.min(inner!.width / 2, 100), inner!.y + inner!.height / 2];
        return x > outer!.x && x < outer!.x + outer!.width && y > outer!.y && y < outer!.y + outer!.height;
      },
    };
  };
}
