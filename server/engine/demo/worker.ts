// The demo's worker. Its source is a real PipeWire node, which does work only while something is linked to it.
import { raisePriorityForSound } from '../../base/sound-priority.ts';
import { serveThread } from '../../base/thread.ts';
import { publishCamera } from './camera.ts';
import { publishTone } from './tone.ts';

export interface DemoSettings {
  socket: string;
  source: 'camera' | 'tone';
}

serveThread<DemoSettings, never, never>(({ socket, source }, parent) => {
  // One bus path makes the two sources one device, so the tone is paired with the camera. The lowest priority keeps
  // them from displacing the desktop's default devices.
  const properties = { 'device.bus-path': 'pipeglass-demo', 'priority.session': '0' };
  const options = { socket, properties, onError: parent.fail };
  if (source === 'camera') return publishCamera(options);
  raisePriorityForSound();
  return publishTone(options);
});
