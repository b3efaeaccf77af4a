// A link with delay between a peer and the gateway's WebRTC port. It is a UDP relay, so it needs no netem.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { GOOD_LINK, linkDirection } from './link-model.ts';
import { closeAfterTest } from './processes.ts';
import { seededRandom } from './random.ts';

/** The address that `scripts/isolated` gives the tests. Browsers do not try loopback, and Firefox will not be seen from it. */
const ADDRESS = '192.0.2.1';
const UDP_HEADER_BYTES = 28;

/** `link` may be changed at any time. `reroute(answer)` makes an SDP answer lead over the link. */
export async function openBadLink(gateway, conditions) {
  const link = { ...GOOD_LINK, ...conditions };
  const random = seededRandom(1);
  const pending = [];
  const ticker = setInterval(() => {
    while (pending[0]?.at <= performance.now()) pending.shift().send();
  }, 1);
  const direction = (isCapped) => {
    const arrivalOf = linkDirection(link, random, { isCapped });
    return (datagram, send) => {
      const at = arrivalOf(datagram.length + UDP_HEADER_BYTES, performance.now());
      if (!Number.isNaN(at)) pending.splice(pending.findLastIndex((each) => each.at <= at) + 1, 0, { at, send });
    };
  };
  const toPeer = direction(true);
  const toGateway = direction(false);

  const open = () => createSocket({ type: 'udp4', recvBufferSize: 2 << 20 });
  const front = open();
  const backs = new Map();
  front.on('message', (datagram, { address, port }) => {
    const key = `${address} ${port}`;
    if (!backs.has(key))
      backs.set(
        key,
        open().on('message', (reply) => toPeer(reply, () => front.send(reply, port, address))),
      );
    toGateway(datagram, () => backs.get(key).send(datagram, gateway.rtcPort, ADDRESS));
  });
  await once(front.bind(0, ADDRESS), 'listening');
  closeAfterTest({
    close() {
      clearInterval(ticker);
      for (const socket of [front, ...backs.values()]) socket.close();
    },
  });

  const candidate = `a=candidate:1 1 udp 2130706431 ${ADDRESS} ${front.address().port} typ host\r\n`;
  const reroute = (answer) =>
    answer.replace(/a=candidate.*\r\n/g, '').replaceAll('a=end-of-candidates', `${candidate}$&`);
  return { link, reroute };
}
