// The outside of DTLS records (RFC 6347, 4.1), which is all that we read of them.

const ALERT = 21;
/** AES-GCM adds a nonce of 8 bytes and a tag of 16. */
const GCM_OVERHEAD_BYTES = 24;
const HEADER = { epoch: 3, length: 11, bytes: 13 };

/** Returns the whole records that lie back to back in `bytes`. */
export function recordsIn(bytes: Buffer): Buffer[] {
  const records: Buffer[] = [];
  for (let start = 0, end = 0; start + HEADER.bytes <= bytes.length; start = end) {
    end = start + HEADER.bytes + bytes.readUInt16BE(start + HEADER.length);
    if (end <= bytes.length) records.push(bytes.subarray(start, end));
  }
  return records;
}

/**
 * Whether OpenSSL would end the connection over this record, though anybody who can forge the peer's address can send it.
 * That goes for an alert that is not encrypted, and for an encrypted record that is too short to have any content.
 */
export function isUnprovenEnd(record: Buffer): boolean {
  const isEncrypted = record.readUInt16BE(HEADER.epoch) > 0;
  return isEncrypted ? record.length <= HEADER.bytes + GCM_OVERHEAD_BYTES : record[0] === ALERT;
}

/** Packs records into as few datagrams of at most `maxBytes` as their order allows. */
export function toDatagrams(bytes: Buffer, maxBytes: number): Buffer[] {
  const datagrams: Buffer[] = [];
  for (const record of recordsIn(bytes)) {
    const last = datagrams.at(-1);
    if (last && last.length + record.length <= maxBytes)
      datagrams[datagrams.length - 1] = Buffer.concat([last, record]);
    else datagrams.push(record);
  }
  return datagrams;
}
