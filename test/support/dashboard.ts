import axe from 'axe-core';
import { expect, onTestFinished } from 'vitest';
import { useChromium } from './browser.ts';

const LOOKS = {
  narrow: [{ width: 390, height: 844 }, 'dark'],
  wide: [{ width: 1280, height: 720 }, 'light'],
};

/** Returns a function that opens a view, signed in. A script's error or a breach of the CSP fails the test. */
export function useDashboard(world, args) {
  const newPage = useChromium(args);
  return async (view = '', { signInUrl } = world.gateway, options = {}) => {
    const page = await newPage(options);
    const errors = [];
    page.on('pageerror', ({ stack }) => errors.push(stack));
    page.on(
      'console',
      (message) => /Content Security Policy|Trusted/.test(message.text()) && errors.push(message.text()),
    );
    onTestFinished(() => expect(errors).toEqual([]));
    await page.goto(signInUrl + (view && `#/${view}`));
    return page;
  };
}

export const WITH_FAKE_DEVICES = ['--use-fake-ui-for-media-stream', '--use-fake-device-for-media-stream'];

/** Opens a view in another tab of the same browser. */
export async function openTab(page, url) {
  const tab = await page.context().newPage();
  await tab.goto(url);
  return tab;
}

export const press = (page, name) => page.getByRole('button', { name, exact: true }).click();

/** On a phone in the dark and on a laptop in the light: nothing sticks out, and axe finds nothing serious. */
export async function review(page, name) {
  await page.evaluate(`void (window.axe || eval(${JSON.stringify(axe.source)}))`);
  for (const [look, [size, colorScheme]] of Object.entries(LOOKS)) {
    await page.setViewportSize(size);
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: `test-results/${name}-${look}.png`, fullPage: true, caret: 'initial' });
    const findings = await page.evaluate(async () => {
      const { violations } = await window.axe.run({ preload: false, resultTypes: ['violations'] });
      const serious = violations.filter(({ impact }) => ['serious', 'critical'].includes(impact));
      const overflow = document.documentElement.scrollWidth > innerWidth ? ['the page is too wide'] : [];
      return [...overflow, ...serious.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`))];
    });
    expect(findings, `${name}, ${look}`).toEqual([]);
  }
}
