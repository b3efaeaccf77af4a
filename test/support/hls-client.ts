/** Follows a stream as a native player does: with the token only in the first URL. */
export async function openHls(gateway, id, query = '') {
  const response = await fetch(gateway.mediaUrl(`${id}/hls/index.m3u8${query}`));
  const index = await response.text();
  if (!response.ok) throw new Error(index);
  const url = new URL(index.trim().split('\n').at(-1), response.url);
  const bytesOf = async (name) => Buffer.from(await (await fetch(new URL(name, url))).arrayBuffer());
  const stream = {
    index,
    url,
    playlist: async () => (await fetch(url)).text(),
    async segments() {
      const text = await stream.playlist();
      return [...text.matchAll(/DATE-TIME:(.*)\n#EXTINF:(.*),\n(.*)/g)].map((match) => ({
        name: match[3],
        init: [...text.slice(0, match.index).matchAll(/MAP:URI="(.*)"/g)].at(-1)[1],
        seconds: Number(match[2]),
        date: new Date(match[1]),
      }));
    },
    /** Returns a segment behind its initialization segment. */
    read: async ({ init, name }) => Buffer.concat([await bytesOf(init), await bytesOf(name)]),
  };
  return stream;
}
