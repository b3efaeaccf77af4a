// A viewer's RTCP.

function packet(type, format, ssrc, body) {
  const bytes = Buffer.alloc(12 + Math.ceil(body.length / 4) * 4);
  bytes.set([0x80 | format, type]);
  bytes.writeUInt16BE(bytes.length / 4 - 1, 2);
  bytes.writeUInt32BE(1, 4);
  bytes.writeUInt32BE(ssrc, 8);
  bytes.set(body, 12);
  return bytes;
}

const be16 = (value) => [(value >> 8) & 0xff, value & 0xff];

export const receiverReport = (ssrc, loss = 0) => packet(201, 1, ssrc, [loss * 256, ...Array(19).fill(0)]);

export const nack = (ssrc, sequences) =>
  packet(
    205,
    1,
    ssrc,
    sequences.flatMap((sequence) => [...be16(sequence), 0, 0]),
  );

/** `times` are in ms, and NaN for a packet that has not come. */
export function arrivals(ssrc, first, times) {
  const reference = Math.floor(times.find((time) => !Number.isNaN(time)) / 64);
  const [chunks, deltas] = [[], []];
  let ticks = reference * 256;
  for (const [index, time] of times.entries()) {
    const delta = Math.round(time * 4) - ticks;
    const size = Number.isNaN(time) ? 0 : delta >= 0 && delta < 256 ? 1 : 2;
    if (size) ticks += delta;
    deltas.push(...be16(delta).slice(2 - size));
    chunks[Math.floor(index / 7)] |= 0xc000 | (size << (12 - 2 * (index % 7)));
  }
  const head = [...be16(first), ...be16(times.length), (reference >> 16) & 0xff, ...be16(reference), 0];
  return packet(205, 15, ssrc, [...head, ...chunks.flatMap(be16), ...deltas]);
}
