// Another machine: a network namespace, on a link that a test can spoil.
import { readlinkSync, writeFileSync } from 'node:fs';
import { launchChromium } from './browser.ts';
import { closeAfterTest, run, start, temporaryFolder, until } from './processes.ts';

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
let links = 0;

const chain = (hook, rules) => `chain ${hook} { type filter hook ${hook} priority 0\n${rules}\n}`;

/** A firewall rule. */
export const losing = (percent) => `meta l4proto udp numgen random mod 100 < ${percent} drop`;

export async function addFarMachine({ mtu = 1500 } = {}) {
  const number = ++links;
  const [device, v4, v6] = [`near${number}`, `10.0.${number}`, `fd00:${number}:`];
  const holder = closeAfterTest(start('unshare', ['--net', 'sleep', 'infinity']));
  await until('the namespace', () => readlinkSync(`/proc/${holder.pid}/ns/net`) !== readlinkSync('/proc/self/ns/net'));
  const enter = ['--target', holder.pid, '--net'];
  const here = (script) => run('sh', ['-ec', script], { env });
  const there = (script) => run('nsenter', [...enter, 'sh', '-ec', script], { env });

  // One segment at a time, or a whole frame would cross the link, and be lost, as one packet.
  await here(`ip link add name ${device} mtu ${mtu} gso_max_segs 1 type veth peer name far mtu ${mtu} netns ${holder.pid}
    ip address add ${v4}.1/24 dev ${device}; ip address add ${v6}:1/64 dev ${device} nodad; ip link set ${device} up`);
  await there(`ip link set lo up; ip address add ${v4}.2/24 dev far; ip address add ${v6}:2/64 dev far nodad
    ip link set far up; ip route add default via ${v4}.1; ip -6 route add default via ${v6}:1`);

  return {
    /** Ours, on this link. */
    address: `${v4}.1`,
    there,
    /** Replaces its firewall with nftables rules, for packets that come in and that go out. */
    filter({ input = '', output = '' }) {
      return there(
        `nft -f - <<END\nflush ruleset\ntable inet test {\n${chain('input', input)}\n${chain('output', output)}\n}\nEND`,
      );
    },
    /** Of what it sends. Its own firewall would make `sendto` fail, and Chromium then sends the packet again. */
    async filterOnArrival(rule) {
      await here(`nft -f - <<END\ntable inet ${device} {\n${chain('input', `iifname ${device} ${rule}`)}\n}\nEND`);
      // The next test file numbers its links anew.
      closeAfterTest({ close: () => here(`nft delete table inet ${device}`) });
    },
    arrivalRules: () => here(`nft list table inet ${device}`),
    /** Towards it, behind a queue like a home router's. */
    limit: (rate) => here(`tc qdisc replace dev ${device} root tbf rate ${rate} burst 4k latency 300ms`),
    unlimit: () => here(`tc qdisc delete dev ${device} root`),
    async newPage(args) {
      const wrapper = `${closeAfterTest(temporaryFolder()).path}/browser`;
      const browser = await launchChromium((path) => {
        writeFileSync(wrapper, `#!/bin/sh\nexec nsenter ${enter.join(' ')} ${path} "$@"\n`, { mode: 0o755 });
        return wrapper;
      }, args);
      return closeAfterTest(browser).newPage();
    },
  };
}
