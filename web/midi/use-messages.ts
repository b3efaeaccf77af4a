import { useEffect, useState } from 'preact/hooks';
import { ENDED_BY_ADMIN } from '../../shared/causes.ts';
import type { MidiMessage } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';

const MAX_SHOWN = 100;
const RECONNECT_MS = 2000;
/** A keyboard sends its clock and active sensing many times a second, which would hide all else. */
const TICKS = [0xf8, 0xfe];

export interface Messages {
  /** The newest comes first. Each has its number in the stream. */
  newest: (MidiMessage & { number: number })[];
  /** How many ticks have been left out. */
  ticks: number;
  isOpen: boolean;
  /** Why the stream last ended. */
  error?: string | undefined;
}

/** Reads a port for as long as it is online. The page is drawn once a frame, however many messages come. */
export function useMessages(id: string, isOnline: boolean): Messages {
  const [shown, setShown] = useState<Messages>({ newest: [], ticks: 0, isOpen: false });
  useEffect(() => {
    if (!isOnline) return undefined;
    let current = shown;
    let frame: number | undefined;
    let timer: ReturnType<typeof setTimeout> | undefined;
    function change(changes: Partial<Messages>): void {
      current = { ...current, ...changes };
      frame ??= requestAnimationFrame(() => {
        frame = undefined;
        setShown(current);
      });
    }
    function onMessage(message: MidiMessage): void {
      const { newest, ticks } = current;
      if (message.format === 'midi' && TICKS.includes(message.data[0] ?? 0)) change({ ticks: ticks + 1 });
      else change({ newest: [{ ...message, number: (newest[0]?.number ?? 0) + 1 }, ...newest].slice(0, MAX_SHOWN) });
    }
    function onClose(_: number, reason: string): void {
      change({ isOpen: false, error: reason || 'the port cannot be read now' });
      if (reason === ENDED_BY_ADMIN) return;
      timer = setTimeout(() => {
        socket = open();
      }, RECONNECT_MS);
    }
    const open = () =>
      api.midi.read(id, { onMessage, onClose, onOpen: () => change({ isOpen: true, error: undefined }) });
    let socket = open();
    return () => {
      socket.close();
      clearTimeout(timer);
      cancelAnimationFrame(frame ?? 0);
      setShown({ ...current, isOpen: false });
    };
  }, [id, isOnline]);
  return shown;
}
