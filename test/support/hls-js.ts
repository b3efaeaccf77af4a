import { readFileSync } from 'node:fs';
import { serveSite } from './browser.ts';

/** Plays with hls.js, in a page of another site. The page's `errors` fill up. */
export async function playWithHlsJs(page, url) {
  await page.goto(`http://127.0.0.1:${await serveSite('<video autoplay></video>')}`);
  await page.addScriptTag({ content: readFileSync('node_modules/hls.js/dist/hls.min.js', 'utf8') });
  await page.evaluate((source) => {
    window.errors = [];
    const hls = new Hls();
    hls.on(Hls.Events.ERROR, (_, { details }) => errors.push(details));
    hls.loadSource(source);
    hls.attachMedia(document.querySelector('video'));
  }, url);
  return page;
}
