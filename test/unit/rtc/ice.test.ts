import { describe, expect, test } from 'vitest';
import { classes, Message, methods, parseMessage } from 'werift';
import { CONSENT_MS, IceLite } from '../../../server/rtc/ice/lite.ts';
import { stunCheck } from '../../support/peer.ts';

describe('ICE-lite', () => {
  const path = (port) => ({ key: String(port), remote: ['192.0.2.7', port] });
  const check = (ice, attributes) => stunCheck(`${ice.ufrag}:peer`, ice.password, attributes);

  test('consent lasts 30 s from the last check on the selected path', () => {
    const ice = new IceLite('peer');
    expect(ice.selectedAt(0)).toBeUndefined();
    ice.answer(check(ice).bytes, path(1), 0);
    ice.answer(check(ice, {}).bytes, path(1), 5000);
    ice.answer(check(ice, {}).bytes, path(2), 20_000);
    expect([ice.selectedAt(5000 + CONSENT_MS), ice.selectedAt(5001 + CONSENT_MS)]).toEqual([path(1), undefined]);
  });

  test('only a signed nomination moves the media', () => {
    const ice = new IceLite('peer');
    ice.answer(check(ice).bytes, path(1), 0);
    ice.answer(check(ice, {}).setAttribute('USE-CANDIDATE', null).bytes, path(2), 0);
    expect(ice.answer(stunCheck(`${ice.ufrag}:other`, ice.password).bytes, path(3), 0)).toBeUndefined();
    ice.select(path(3));
    expect(ice.selectedAt(0)).toEqual(path(1));
    ice.answer(check(ice).bytes, path(2), 0);
    expect(ice.selectedAt(0)).toEqual(path(2));
  });

  test.each(['192.0.2.7', '2001:db8::7'])('a reply to %s is signed as werift would sign it', (address) => {
    const ice = new IceLite('peer');
    const request = check(ice);
    const wanted = new Message(methods.BINDING, classes.RESPONSE, request.transactionId)
      .setAttribute('XOR-MAPPED-ADDRESS', [address, 5000])
      .addMessageIntegrity(Buffer.from(ice.password))
      .addFingerprint();
    expect(ice.answer(request.bytes, { key: 'path', remote: [address, 5000] }, 0)).toEqual(wanted.bytes);
  });

  test('an authentic packet renews consent and moves the media, but only on a verified path', () => {
    const ice = new IceLite('peer');
    for (const port of [1, 2]) ice.answer(check(ice, {}).bytes, path(port), 0);
    ice.onAuthenticPacket(path(1), 1000);
    ice.onAuthenticPacket(path(3), 2000);
    expect([ice.selectedAt(1000 + CONSENT_MS), ice.selectedAt(1001 + CONSENT_MS)]).toEqual([path(1), undefined]);
    ice.onAuthenticPacket(path(2), 3000);
    expect(ice.selectedAt(3000 + CONSENT_MS)).toEqual(path(2));
  });

  test('a peer that also takes the controlled role is told', () => {
    const ice = new IceLite('peer');
    const reply = ice.answer(check(ice, { 'ICE-CONTROLLED': 1n }).bytes, path(1), 0);
    expect(parseMessage(reply, Buffer.from(ice.password)).getAttributeValue('ERROR-CODE')[0]).toBe(487);
  });

  test('the verified paths are bounded, and the selected one stays', () => {
    const ice = new IceLite('peer');
    const paths = Array.from({ length: 100 }, (_, port) => path(port));
    for (const each of paths) ice.answer(check(ice, {}).bytes, each, 0);
    expect([paths.filter((each) => ice.has(each)).length, ice.selectedAt(0)]).toEqual([16, path(0)]);
  });
});
