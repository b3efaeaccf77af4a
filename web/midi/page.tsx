import { Piano } from 'lucide';
import { useRef } from 'preact/hooks';
import type { MidiSource } from '../../shared/client/index.ts';
import { describeMidi, hexOf } from '../../shared/midi.ts';
import { Badge, Empty, Failure } from '../parts/notices.tsx';
import { Page } from '../parts/page.tsx';
import { Table } from '../parts/table.tsx';
import { useMessages } from './use-messages.ts';

const MAX_SHOWN_BYTES = 24;

const bytesText = (data: Uint8Array) =>
  hexOf(data.subarray(0, MAX_SHOWN_BYTES)) + (data.length > MAX_SHOWN_BYTES ? ' …' : '');

export function MidiPage({ port: { id, name, online } }: { port: MidiSource }) {
  const { newest, ticks, isOpen, error } = useMessages(id, online);
  const firstUs = useRef<number | undefined>(undefined);
  firstUs.current ??= newest.at(-1)?.timeUs;
  const about = (
    <div class="row">
      {isOpen && <Badge tone="live">Listening</Badge>}
      {!online && <Badge tone="warning">Offline</Badge>}
      MIDI port{ticks > 0 && ` · Ticks of clock and active sensing, which are left out: ${ticks}`}
    </div>
  );
  return (
    <Page title={name} about={about}>
      <Failure of={{ error: online ? error : null }} />
      {newest.length === 0 ? (
        <Empty icon={Piano} title="No messages yet">
          {online ? 'Play a note or turn a knob, and it appears here.' : 'They appear as soon as the port is back.'}
        </Empty>
      ) : (
        <Table
          label="MIDI messages, newest first"
          rows={newest}
          keyOf={({ number }) => number}
          columns={{
            Seconds: ({ timeUs }) => ((timeUs - (firstUs.current ?? 0)) / 1e6).toFixed(3),
            Message: describeMidi,
            Bytes: ({ data }) => <code>{bytesText(data)}</code>,
          }}
        />
      )}
    </Page>
  );
}
